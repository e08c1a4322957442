"""A real S3 server, SeaweedFS, with the bucket s3://results. `make test-bucket` installs it."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

from tests.commands import ROOT, wait_until

WEED = shutil.which("weed", path=f"{ROOT / 'build/seaweedfs/bin'}{os.pathsep}{os.environ['PATH']}")
SECRET = "a-secret-for-tests"
# Each identity's access key, and what it may do.
RIGHTS = {"writer": ["Admin", "Read", "Write", "List"], "reader": ["Read", "List"]}


class BucketServer:
    """`variables` are what a client needs. It listens at `address`, which must be this machine's."""

    def __init__(self, address="127.0.0.1"):
        self._address = address
        # Test processes that run side by side get ports of their own. Each also takes that 10,000 above it.
        self._first_port = 9000 + 10 * int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
        self.variables = {
            "AWS_ENDPOINT_URL": f"http://{address}:{self._first_port}",
            "AWS_ACCESS_KEY_ID": "writer",
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    def __enter__(self):
        from pyarrow import fs

        with contextlib.ExitStack() as stack:
            home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bucket-")))
            identities = [
                {"name": name, "credentials": [{"accessKey": name, "secretKey": SECRET}], "actions": actions}
                for name, actions in RIGHTS.items()
            ]
            (home / "rights.json").write_text(json.dumps({"identities": identities}))
            services = enumerate(("s3", "master", "volume", "filer"), self._first_port)
            command = [WEED, "server", "-s3", f"-dir={home}", f"-ip={self._address}"]
            command += [f"-{service}.port={port}" for port, service in services]
            command += [f"-s3.config={home / 'rights.json'}", "-s3.port.iceberg=0", "-master.telemetry=false"]
            command += ["-master.volumeSizeLimitMB=64", "-volume.max=200"]
            log = stack.enter_context((home / "log").open("w"))
            self._process = stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log, cwd=home))
            stack.callback(self._process.kill)
            wait_until(self._listens, self._process)
            os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
            self.files = fs.S3FileSystem(
                access_key="writer",
                secret_key=SECRET,
                region="us-east-1",
                endpoint_override=self.variables["AWS_ENDPOINT_URL"],
                allow_bucket_creation=True,
                allow_bucket_deletion=True,
            )
            self.files.create_dir("results")
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *error):
        self._cleanup.close()

    @contextlib.contextmanager
    def outage(self):
        """While the block runs, the server takes connections and answers nothing."""
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def download(self, url, folder):
        """Copy a prefix to a new local folder, with Arrow alone."""
        from pyarrow import fs

        root = url.removeprefix("s3://")
        for entry in self.files.get_file_info(fs.FileSelector(root, recursive=True, allow_not_found=True)):
            if entry.is_file and "/.writers/" not in entry.path:
                path = folder / entry.path.removeprefix(f"{root}/")
                path.parent.mkdir(parents=True, exist_ok=True)
                with self.files.open_input_file(entry.path) as file:
                    path.write_bytes(file.read())
        return folder

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex((self._address, self._first_port)) == 0
