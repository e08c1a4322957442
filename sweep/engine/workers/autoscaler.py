"""Why a cluster has no room for a worker, from what its autoscaler knows."""

import json
from typing import NamedTuple

import ray

from scenarios.errors import counted
from sweep.engine.workers.ray_internals import private

_LONGEST_CAUSE = 300  # A provider's error can be a whole traceback.


class _Autoscaler(NamedTuple):
    """What both versions of Ray's autoscaler report."""

    starting: int  # Nodes that were asked for, or are being set up.
    failed: int  # Nodes that were started, and never joined or have died.
    refusals: list[str]  # Why the provider would not start a node.


def why_no_room(cores: int) -> str:
    """Why an actor with so many cores waits. It must be called on a node of the cluster."""
    autoscaler = _autoscaler_v2() if private("is_autoscaler_v2")() else _autoscaler_v1()
    total = int(ray.cluster_resources().get("CPU", 0))
    if autoscaler.refusals:
        cause = " ".join(autoscaler.refusals[-1].split())[:_LONGEST_CAUSE]
        return f"the autoscaler cannot start a node: {cause}"
    if autoscaler.starting:
        return f"the autoscaler is starting {counted(autoscaler.starting, 'node')}"
    if ray.available_resources().get("CPU", 0) >= cores:
        return "the cluster has free cores, and Ray is starting processes on them"
    state = f"the cluster's {counted(total, 'core')} are taken" if total else "the cluster has no cores"
    if autoscaler.failed:
        return f"{state}, and {counted(autoscaler.failed, 'node')} failed; `ray monitor` shows why"
    return f"{state}, and no node is being started: it is at its max_workers, or has no autoscaler"


def _autoscaler_v1() -> _Autoscaler:
    """What the first version of the autoscaler reports, in Ray's key-value store. A crash is a refusal."""
    status = json.loads(private("stored_value")("__autoscaling_status") or "{}")
    report = status.get("autoscaler_report") or {}
    kinds = report.get("node_availability_summary", {}).get("node_availabilities", {})
    refusals = [
        "{category}: {description}".format_map(kind["unavailable_node_information"])
        for kind in kinds.values()
        if not kind["is_available"]
    ]
    if crash := private("stored_value")("__autoscaling_error"):
        refusals.append(crash.decode(errors="replace").strip().rpartition("\n")[2])
    starting = len(report.get("pending_nodes", ())) + sum(report.get("pending_launches", {}).values())
    return _Autoscaler(starting, len(report.get("failed_nodes", ())), refusals)


def _autoscaler_v2() -> _Autoscaler:
    """What the second version of the autoscaler reports, in the cluster's status."""
    status = private("cluster_status")(ray.get_runtime_context().gcs_address)
    starting = len(status.pending_nodes) + sum(launch.count for launch in status.pending_launches)
    refusals = [launch.details or "it gives no cause" for launch in status.failed_launches]
    return _Autoscaler(starting, len(status.failed_nodes), refusals)
