"""Make what examples/cluster-aws.yaml needs in an AWS account: a security group, a bucket and a role.

    python examples/prepare_aws.py MY.IP.ADD.RESS my-bucket [REGION]

The group lets SSH in from that address only. Run this again when your address changes.
The role is the head's, and so your solvers'. It reaches that one bucket, and the cluster's own machines.
"""

import contextlib
import ipaddress
import json
import sys
from typing import Any

import boto3

GROUP = "sensor-sweep"
ROLE = "sensor-sweep-head"  # Also the name of its instance profile, which the cluster's file gives.
CLUSTER = "sensor-sweep-aws"  # The file's `cluster_name`, with which Ray tags each machine.


def security_group(ec2: Any, address: str) -> str:
    """The id of a group whose machines reach each other, and take nothing else but SSH from `address`."""
    network = ipaddress.IPv4Network(address)
    found = ec2.describe_security_groups(Filters=[{"Name": "group-name", "Values": [GROUP]}])[
        "SecurityGroups"
    ]
    group = found[0] if found else ec2.create_security_group(GroupName=GROUP, Description="Ray for sweeps")
    if group.get("IpPermissions"):
        ec2.revoke_security_group_ingress(GroupId=group["GroupId"], IpPermissions=group["IpPermissions"])
    rules = [
        {"IpProtocol": "-1", "UserIdGroupPairs": [{"GroupId": group["GroupId"]}]},
        {"IpProtocol": "tcp", "FromPort": 22, "ToPort": 22, "IpRanges": [{"CidrIp": str(network)}]},
    ]
    ec2.authorize_security_group_ingress(GroupId=group["GroupId"], IpPermissions=rules)
    return str(group["GroupId"])


def make_bucket(s3: Any, name: str, region: str) -> None:
    """Make a private bucket, unless you have it already."""
    # AWS refuses to be told its default region.
    place = {} if region == "us-east-1" else {"CreateBucketConfiguration": {"LocationConstraint": region}}
    with contextlib.suppress(s3.exceptions.BucketAlreadyOwnedByYou):
        s3.create_bucket(Bucket=name, **place)


def head_policy(bucket: str, region: str, group: str) -> dict[str, Any]:
    """What the head may do: use the bucket, and start, tag and end machines that have the cluster's tag."""

    def allow(actions: list[str], resources: list[str], **condition: Any) -> dict[str, Any]:
        """One statement of the policy."""
        statement = {"Effect": "Allow", "Action": actions, "Resource": resources}
        return statement | ({"Condition": condition} if condition else {})

    ec2 = f"arn:aws:ec2:{region}:*"
    machines = [f"{ec2}:instance/*"]
    parts = ["image/*", "key-pair/*", "network-interface/*", "subnet/*", "volume/*"]
    parts += ["spot-instances-request/*", f"security-group/{group}"]
    objects = ["s3:GetObject", "s3:PutObject", "s3:DeleteObject", "s3:AbortMultipartUpload"]
    statements = [
        allow(["s3:ListBucket", "s3:GetBucketLocation"], [f"arn:aws:s3:::{bucket}"]),
        allow(objects, [f"arn:aws:s3:::{bucket}/*"]),
        allow(["ec2:DescribeInstances", "ec2:DescribeImages", "ec2:DescribeInstanceTypes"], ["*"]),
        allow(["ec2:RunInstances"], [f"{ec2}:{part}" for part in parts]),
        allow(["ec2:RunInstances"], machines, StringEquals={"aws:RequestTag/ray-cluster-name": CLUSTER}),
        # Tags go only on a machine that is being started or has them, or the head could claim any other.
        allow(["ec2:CreateTags"], machines, StringEquals={"ec2:CreateAction": "RunInstances"}),
        allow(
            ["ec2:CreateTags", "ec2:TerminateInstances"],
            machines,
            StringEquals={"aws:ResourceTag/ray-cluster-name": CLUSTER},
        ),
    ]
    return {"Version": "2012-10-17", "Statement": statements}


def make_role(iam: Any, policy: dict[str, Any]) -> None:
    """Make the head's role and its instance profile, unless you have them, and give the role this policy."""
    for_machines = {
        "Effect": "Allow",
        "Principal": {"Service": "ec2.amazonaws.com"},
        "Action": "sts:AssumeRole",
    }
    trust = json.dumps({"Version": "2012-10-17", "Statement": [for_machines]})
    with contextlib.suppress(iam.exceptions.EntityAlreadyExistsException):
        iam.create_role(RoleName=ROLE, AssumeRolePolicyDocument=trust)
    iam.put_role_policy(RoleName=ROLE, PolicyName=ROLE, PolicyDocument=json.dumps(policy))
    with contextlib.suppress(iam.exceptions.EntityAlreadyExistsException):
        iam.create_instance_profile(InstanceProfileName=ROLE)
    if not iam.get_instance_profile(InstanceProfileName=ROLE)["InstanceProfile"]["Roles"]:
        iam.add_role_to_instance_profile(InstanceProfileName=ROLE, RoleName=ROLE)
    # An account's first spot machine needs this role of AWS's own, which the head may not make.
    with contextlib.suppress(
        iam.exceptions.InvalidInputException, iam.exceptions.EntityAlreadyExistsException
    ):
        iam.create_service_linked_role(AWSServiceName="spot.amazonaws.com")


def main(address: str, bucket: str, region: str = "us-east-1") -> None:
    """Make all three, and say how to use them."""
    group = security_group(boto3.client("ec2", region), address)
    make_bucket(boto3.client("s3", region), bucket, region)
    make_role(boto3.client("iam"), head_policy(bucket, region, group))
    print(f"Replace YOUR_SECURITY_GROUP with {group}, and submit with --out s3://{bucket}/NAME")


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    main(*sys.argv[1:])
