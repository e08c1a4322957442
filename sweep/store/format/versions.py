"""Which code made a result."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from solvers.interface.cores import usable_cores

_LIBRARIES = ("numpy", "numba", "highspy", "pulp", "pyarrow", "ray")


@cache
def package_version() -> str:
    """The installed version of sensor-sweep."""
    return metadata.version("sensor-sweep")


@cache
def build_version() -> str:
    """The release and a hash of all its source. Coordinator and workers must agree on it."""
    return f"{package_version()}+{_source_digest('scenarios', 'solvers', 'sweep')}"


def environment() -> dict[str, object]:
    """This machine and the versions of our libraries, for a result folder's history."""
    return {
        "version": package_version(),
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "cores": usable_cores(),
        "libraries": {name: metadata.version(name) for name in _LIBRARIES if find_spec(name)},
    }


def _source_digest(*packages: str) -> str:
    """A hash, in 12 hexadecimal digits, of these packages' Python files, whatever their line endings."""
    digest = hashlib.blake2b(digest_size=6)
    for package in packages:
        for path in sorted((Path(__file__).parents[3] / package).rglob("*.py"), key=lambda path: path.parts):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
