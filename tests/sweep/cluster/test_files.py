"""The shipped cluster files, and bad ones."""

import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from ray.autoscaler._private.util import prepare_config, validate_config

from scenarios.errors import InputError
from sweep.cluster.config import read_config
from tests.sweep.cluster.support import ROOT, refusal, start

SSH, AWS = ROOT / "cluster.yaml", ROOT / "examples/cluster-aws.yaml"


@pytest.mark.parametrize("path", [SSH, AWS], ids=["ssh", "aws"])
def test_file_fits_rays_schema_and_is_private(path):
    config = prepare_config(yaml.safe_load(path.read_text()))
    validate_config(config)
    assert config["auth_mode"] == "token"
    assert "--dashboard-host=127.0.0.1" in config["head_start_ray_commands"][-1]
    assert "--disable-usage-stats" in config["head_start_ray_commands"][-1]
    assert all((ROOT / source).exists() for source in config["file_mounts"].values())


def test_aws_file_installs_and_starts_ray_as_the_tested_file_does():
    ssh, aws = (yaml.safe_load(path.read_text()) for path in (SSH, AWS))
    for key in ssh.keys() - {"cluster_name", "provider", "auth", "head_setup_commands"}:
        assert aws[key] == ssh[key], key
    assert aws["head_setup_commands"][:1] == ssh["head_setup_commands"]
    assert aws["available_node_types"]["spot"]["node_config"]["InstanceMarketOptions"]["MarketType"] == "spot"


def test_pinned_ray_is_one_that_the_package_accepts():
    pin = (ROOT / "sweep/cluster/ray-version.txt").read_text().split("ray==")[1].strip()
    needs = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    assert pin in next(need for need in needs if need.name == "ray").specifier


def test_placeholders_are_named_and_nothing_is_written(tmp_path):
    errors = refusal(start("sweep", "submit", "demo", "--cluster", SSH, cwd=tmp_path))
    assert "replace YOUR_HEAD_ADDRESS" in errors
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--fetch --detach", "start nothing"),
        ("--detach --down", "add --out s3://"),
        ("--address http://127.0.0.1:9 --down", "neither --cluster nor --down"),
        ("--address ray://127.0.0.1:9", "use `sweep run --address`"),
        ("--address http://127.0.0.1:9", "Ray is not running"),
    ],
)
def test_options_that_cannot_work_are_refused(tmp_path, flags, message):
    assert message in refusal(start("sweep", "submit", "demo", *flags.split(), cwd=tmp_path))
    assert not list(tmp_path.iterdir())


LOCAL = "provider: {type: local, head_ip: 127.0.0.1, worker_ips: []}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "No such file"),
        ("a: [", "is not YAML"),
        ("seed = 0", "has no 'provider'"),
        (LOCAL + "colour: red", "'colour' was unexpected"),
        (LOCAL, "no 'ssh_user'"),
        (LOCAL + "auth: {ssh_user: me, ssh_private_key: no-such-key}", "no-such-key is not a file"),
        (LOCAL + "docker: {image: ray, container_name: ray}", "Docker"),
    ],
)
def test_bad_file_is_explained(tmp_path, text, message):
    if text is not None:
        (tmp_path / "cluster.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_config(tmp_path / "cluster.yaml")
