"""Ray's fake provider, which starts real nodes on this machine, with a quota that a test can lift."""

from pathlib import Path

from ray.autoscaler._private.fake_multi_node.node_provider import FakeMultiNodeProvider
from ray.autoscaler.node_launch_exception import NodeLaunchException


class QuotaProvider(FakeMultiNodeProvider):
    def create_node_with_resources_and_labels(self, *arguments):
        if Path(self.provider_config["quota_file"]).exists():
            raise NodeLaunchException("MaxSpotInstanceCountExceeded", "the quota is used up", None)
        super().create_node_with_resources_and_labels(*arguments)
