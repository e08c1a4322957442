"""Files on their way home through a job's log, which is all that the Jobs API gives back.

`python -m sweep.cluster.packing` runs on the head, and prints the files that the submitter lacks.
"""

import base64
import json
import os
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from scenarios.errors import InputError

REQUEST_FILE = "request.json"

_MARK = "download: "
_FULL_DOWNLOAD_BYTES = 32_000_000  # Ray's dashboard holds a log in memory several times over.


class FileRequest(NamedTuple):
    """What the submitter asks for."""

    folder: str  # Under the head's home.
    without: Sequence[str]
    held: dict[str, list[int]]  # As from `stamps_in`.


def stamps_in(folder: Path) -> dict[str, list[int]]:
    """Each file's size in bytes and second of writing, by its path in the folder. rsync goes by the same.

    Hidden entries at the top of the folder are left out.
    """
    stamps = {}
    for entry in folder.glob("[!.]*"):
        for path in filter(Path.is_file, [entry, *entry.rglob("*")]):
            status = path.stat()
            stamps[path.relative_to(folder).as_posix()] = [status.st_size, int(status.st_mtime)]
    return stamps


def unpack(log: str, folder: Path) -> bool | None:
    """Write the files that `main` printed, and return whether it has more; None if it has no such folder.

    Raises InputError if the log has no download, or a file's name leads out of the folder.
    """
    line = next((line for line in log.splitlines() if line.startswith(_MARK)), None)
    if line is None:
        cause = log.strip().rpartition("\n")[2][:200]
        raise InputError(f"cannot copy from the head: {cause}")
    packed = json.loads(line.removeprefix(_MARK))
    if packed is None:
        return None
    for name, written, content in packed["files"]:
        if PurePosixPath(name).is_absolute() or ".." in name.replace("\\", "/").split("/"):
            raise InputError(f"the head sent a file from outside its result folder: {name!r}")
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(base64.b64decode(content))
        os.utime(folder / name, (written, written))
    return bool(packed["has_more"])


def main() -> None:
    """Print a download for the request that came with this job."""
    request = FileRequest(*json.loads(Path(REQUEST_FILE).read_bytes()))
    folder = Path.home() / request.folder
    if not folder.is_dir():
        print(_MARK + json.dumps(None))
        return
    files = []
    room = _FULL_DOWNLOAD_BYTES
    for name, (size, written) in stamps_in(folder).items():
        if (
            room > 0
            and request.held.get(name) != [size, written]
            and name.partition("/")[0] not in request.without
        ):
            files.append([name, written, base64.b64encode((folder / name).read_bytes()).decode()])
            room -= size
    print(_MARK + json.dumps({"files": files, "has_more": room <= 0}))


if __name__ == "__main__":
    main()
