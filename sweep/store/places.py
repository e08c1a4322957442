"""From the name that a user gives to a result folder, on disk or in a bucket."""

import re
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from scenarios.errors import InputError
from scenarios.inputs.paths import user_path
from sweep.store.folder import Folder, Place

# A Path has folded the two slashes into one. A single letter is a drive.
_SCHEME = re.compile(r"([a-z][a-z0-9+.-]+):(//|[/\\])", re.IGNORECASE)


def open_folder(place: Place | Folder) -> Folder:
    """The result folder at a path, a `file://` or an `s3://` URL, which need not exist yet.

    Other schemes are refused. A Folder is returned as it is.
    """
    if isinstance(place, Folder):
        return place
    text = str(place)
    found = _SCHEME.match(text)
    if not found or (found[2] != "//" and Path(place).exists()):
        return Folder(user_path(place))
    scheme = found[1].lower()
    if scheme == "file":
        return Folder(url2pathname(urlsplit(text).path))
    if scheme != "s3":
        raise InputError(f"results go to a folder or to s3://BUCKET/PREFIX, and not to {scheme}://")

    from sweep.store.bucket.folder import BucketFolder

    rest = text[found.end() :] if isinstance(place, str) else "/".join(place.parts[1:])
    return BucketFolder(f"s3://{rest}")


def existing_folder(place: Place | Folder) -> Folder:
    """The result folder of this name. Raises InputError if it holds no sweep."""
    folder = open_folder(place)
    folder.require_sweep()
    return folder
