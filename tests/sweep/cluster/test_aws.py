"""The AWS file through Ray's own AWS provider, against moto, which stands in for the API alone."""

import os
import runpy
import time

import boto3
import pytest
from moto import mock_aws
from ray.autoscaler._private.aws.node_provider import AWSNodeProvider
from ray.autoscaler.tags import TAG_RAY_NODE_KIND, TAG_RAY_USER_NODE_TYPE

from scenarios.errors import InputError
from sweep.cluster import shutdown
from sweep.cluster.config import read_config
from sweep.cluster.driver import FETCHED
from tests.commands import ROOT

NEW_ACCOUNTS_CORES = 5  # Of spot instances, and as many on demand.


@pytest.fixture
def account(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.setenv(name, "testing")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("HOME", str(tmp_path))  # Ray saves a key there.
    monkeypatch.setattr(time, "sleep", lambda seconds: None)  # Ray waits half a minute for a new role.
    with mock_aws(config={"iam": {"load_aws_managed_policies": True}}):
        yield boto3.client("ec2", "us-east-1")


@pytest.mark.slow
def test_set_up_launch_and_shut_down_within_a_new_accounts_quota(account, tmp_path, capsys):
    prepare = runpy.run_path(str(ROOT / "examples/prepare_aws.py"))["main"]
    for address in ("198.51.100.1", "203.0.113.7"):
        prepare(address, "my-results")
    group = capsys.readouterr().out.split()[3].rstrip(",")
    text = (ROOT / "examples/cluster-aws.yaml").read_text().replace("YOUR_SECURITY_GROUP", group)
    image = account.describe_images(Owners=["amazon"])["Images"][0]["ImageId"]
    (tmp_path / "aws.yaml").write_text(text.replace("YOUR_UBUNTU_AMI", image))
    config = AWSNodeProvider.bootstrap_config(read_config(tmp_path / "aws.yaml"))
    kinds = AWSNodeProvider.fillout_available_node_types_resources(config)["available_node_types"]

    provider = AWSNodeProvider(config["provider"], config["cluster_name"])
    called = set()  # All that the head's provider asks of EC2. Ray keeps these clients for `end_machines`.
    for resource in (provider.ec2, provider.ec2_fail_fast):
        resource.meta.client.meta.events.register("before-call", lambda model, **_: called.add(model.name))
    # Ray asks for at least one machine and at most so many, and moto gives the least.
    for role, name in [("head", "head"), *[("worker", "spot")] * config["max_workers"]]:
        node = kinds[name]["node_config"]
        provider.create_node(node, {TAG_RAY_NODE_KIND: role, TAG_RAY_USER_NODE_TYPE: name}, 1)

    def machines():
        return [each for found in account.describe_instances()["Reservations"] for each in found["Instances"]]

    head, *workers = machines()
    assert [each.get("InstanceLifecycle") for each in machines()] == [None, "spot", "spot"]
    for group_of_machines in ([head], workers):
        sizes = [
            account.describe_instance_types(InstanceTypes=[each["InstanceType"]])
            for each in group_of_machines
        ]
        assert (
            sum(size["InstanceTypes"][0]["VCpuInfo"]["DefaultVCpus"] for size in sizes) <= NEW_ACCOUNTS_CORES
        )
    assert kinds["head"]["resources"]["CPU"] > 0

    assert {found["GroupId"] for each in machines() for found in each["SecurityGroups"]} == {group}
    rules = [
        rule
        for each in account.describe_security_groups()["SecurityGroups"]
        for rule in each["IpPermissions"]
    ]
    open_to = [(rule["FromPort"], block["CidrIp"]) for rule in rules for block in rule["IpRanges"]]
    assert open_to == [(22, "203.0.113.7/32")]

    assert head["IamInstanceProfile"]["Arn"].endswith("/sensor-sweep-head")
    assert not any("IamInstanceProfile" in each for each in workers)
    iam = boto3.client("iam")
    assert "ray-autoscaler-v1" not in [role["RoleName"] for role in iam.list_roles()["Roles"]]
    assert not iam.list_attached_role_policies(RoleName="sensor-sweep-head")["AttachedPolicies"]
    policy = iam.get_role_policy(RoleName="sensor-sweep-head", PolicyName="sensor-sweep-head")
    statements = policy["PolicyDocument"]["Statement"]

    def reach(action):
        return [(each["Resource"], each.get("Condition")) for each in statements if action in each["Action"]]

    assert reach("s3:PutObject") == [(["arn:aws:s3:::my-results/*"], None)]
    ((_, condition),) = reach("ec2:TerminateInstances")
    ((key, cluster),) = condition["StringEquals"].items()
    assert all({"Key": key.partition("/")[2], "Value": cluster} in each["Tags"] for each in machines())
    assert not any("*" in action for each in statements for action in each["Action"])

    shutdown.end_machines(config)
    assert [each["State"]["Name"] for each in machines()] == ["terminated"] * 3
    assert {"RunInstances", "TerminateInstances"} <= called
    assert all(reach(f"ec2:{action}") for action in called)


def test_a_clouds_head_is_not_ended_while_it_has_the_only_copy_of_results(tmp_path):
    for name in ("one", "two"):
        (tmp_path / name / "runs").mkdir(parents=True)
    (tmp_path / "one" / FETCHED).touch()
    with pytest.raises(InputError, match="two has results that were not fetched"):
        shutdown.refuse_to_lose(tmp_path)
    (tmp_path / "two" / FETCHED).touch()
    shutdown.refuse_to_lose(tmp_path)
