"""Read a cluster launcher's YAML file, and find the head that it describes."""

import re
from pathlib import Path
from typing import Any

import yaml
from ray.autoscaler.tags import NODE_KIND_HEAD, TAG_RAY_NODE_KIND

from scenarios.errors import InputError
from sweep.engine.workers.ray_internals import private


def read_config(path: Path) -> dict[str, Any]:
    """A cluster file's settings, checked and with Ray's defaults filled in.

    It is refused if it is unreadable, is no valid cluster file, still has placeholders, uses Docker, lacks an
    SSH user, or names a key file that is not there.
    """
    try:
        config = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise InputError(f"--cluster {path}: {error.strerror}; name the file given to `ray up`") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not YAML: {' '.join(str(error).split())}") from None
    if not isinstance(config, dict) or not isinstance(config.get("provider"), dict):
        raise InputError(f"{path} has no 'provider'; --cluster takes the file given to `ray up`")
    if placeholders := re.findall(r"\bYOUR_[A-Z_]+", str(config)):
        names = ", ".join(dict.fromkeys(placeholders))
        raise InputError(f"{path} is not filled in: replace {names}, then run `ray up {path}`")
    prepare_config = private("prepare_config")
    validate_config = private("validate_config")
    try:
        prepared: dict[str, Any] = prepare_config(config)
        validate_config(prepared)
    except Exception as error:  # The launcher has no one class for these.
        raise InputError(f"{path} is not a valid cluster file: {_first_line(error)}") from None
    if prepared.get("docker"):
        raise InputError(f"{path} runs Ray in Docker, where `sweep submit` cannot reach it")
    if "ssh_user" not in prepared["auth"]:
        raise InputError(f"{path} has no 'ssh_user' under 'auth'")
    if (key := prepared["auth"].get("ssh_private_key")) and not Path(key).expanduser().is_file():
        raise InputError(f"{path}: the ssh_private_key {key} is not a file")
    return prepared


def head_runner(path: Path, config: dict[str, Any], processes: object) -> tuple[str, Any]:
    """The head's address, and the launcher's runner for it, which starts programs with `processes`."""
    settings = config["provider"]
    name = config["cluster_name"]
    node_provider = private("node_provider")
    try:
        provider = node_provider(settings, name)
        if "head_ip" in settings:
            # The launcher's note of which machines are up is in a temporary folder, and a restart loses it.
            heads = [settings["head_ip"]]
        elif heads := provider.non_terminated_nodes({TAG_RAY_NODE_KIND: NODE_KIND_HEAD}):
            config = provider.bootstrap_config(config)  # Finds the key that the launcher made.
        else:
            raise LookupError(f"it is not running. Start it with `ray up {path}`")
        is_internal = settings.get("use_internal_ips", False) and not settings.get("use_external_head_ip")
        address = provider.internal_ip(heads[0]) if is_internal else provider.external_ip(heads[0])
        return address, provider.get_command_runner(
            "", heads[0], config["auth"], name, processes, is_internal
        )
    except Exception as error:  # Each provider raises its own library's errors.
        head = settings.get("head_ip", f"of {name}")
        raise InputError(f"{path}: cannot find the head {head}: {_first_line(error)}") from None


def _first_line(error: Exception) -> str:
    """The first line of an error's message, or its class's name if it has none."""
    return str(error).strip().partition("\n")[0] or type(error).__name__
