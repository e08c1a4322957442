"""The objects under one prefix of a bucket, through `pyarrow.fs`."""

import contextlib
import os
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import pyarrow as pa

from scenarios.errors import InputError

# They say where the bucket is, and hold no secret. The first of each pair wins, as in AWS's own tools.
_ENDPOINT_VARIABLES = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL")
_REGION_VARIABLES = ("AWS_REGION", "AWS_DEFAULT_REGION")

_URL = re.compile(r"s3://([a-z0-9][a-z0-9._-]*)((?:/[^/?#]+)*)/?", re.IGNORECASE)
_SILENT_SECONDS = 5  # A request that hears nothing for so long is given up, and tried again.
_ATTEMPTS = 3
_CHUNK_BYTES = 1 << 22


class BucketError(InputError):
    """The bucket did not answer, or refused."""


class Location(NamedTuple):
    """The server that has a bucket. With no endpoint it is AWS."""

    endpoint: str | None
    region: str | None

    @classmethod
    def of_environment(cls) -> Self:
        """The location that this process's variables give."""
        return cls(_variable(_ENDPOINT_VARIABLES), _variable(_REGION_VARIABLES))

    def apply(self) -> None:
        """Make this the location that this process's variables give, in place of all that they said."""
        for names, value in zip((_ENDPOINT_VARIABLES, _REGION_VARIABLES), self, strict=True):
            for name in names:
                os.environ.pop(name, None)
            os.environ.update(dict.fromkeys(names, value) if value else {})


class Objects:
    """The objects under `s3://bucket/prefix`. Names are relative to the prefix, with `/` between folders."""

    def __init__(self, url: str, location: Location | None = None) -> None:
        """Check the URL, and refuse one with credentials, options, `.` or `..`. No request is made yet.

        The location is by default the environment's.
        """
        found = _URL.fullmatch(url)
        if not found or {".", ".."} & set(found[2].split("/")):
            # It is not repeated, since it may hold a secret.
            raise InputError(
                "a bucket is written s3://BUCKET/PREFIX, with no credentials or options in it. "
                "Those come from the AWS_ variables, from ~/.aws or from the machine's role"
            )
        self._bucket = found[1]
        self._root = found[1] + found[2]
        self.url = f"s3://{self._root}"
        self.location = location or Location.of_environment()

    def listing(self, folder: str = "", *, recursive: bool = True) -> dict[str, float | None]:
        """The name of each object in a folder, with the Unix time in seconds at which it was written.

        Without `recursive`, only its direct entries are listed, and those that are folders have None.
        """
        from pyarrow.fs import FileSelector

        entries = []
        # Only an empty folder raises that error. `allow_not_found` would also hide a missing bucket.
        with self._explained("read"), contextlib.suppress(FileNotFoundError):
            entries = self._filesystem.get_file_info(FileSelector(self._key(folder), recursive=recursive))
        return {
            entry.path.removeprefix(f"{self._root}/"): entry.mtime_ns / 1e9 if entry.is_file else None
            for entry in entries
            if entry.is_file or not recursive
        }

    def read(self, name: str) -> bytes | None:
        """A small object's content, or None if there is no such object."""
        with (
            self._explained("read"),
            contextlib.suppress(FileNotFoundError),
            self._filesystem.open_input_file(self._key(name)) as stream,
        ):
            return bytes(stream.read())
        return None

    def write(self, name: str, content: bytes) -> None:
        """Write an object. It appears whole or not at all."""
        with (
            self._explained("write to"),
            self._filesystem.open_output_stream(self._key(name), compression=None) as stream,
        ):
            for start in range(0, len(content), _CHUNK_BYTES):
                stream.write(content[start : start + _CHUNK_BYTES])

    def download(self, name: str, path: Path) -> None:
        """Copy an object to a file. It takes one request, so a writer cannot replace it half-way."""
        with self._explained("read"), self._filesystem.open_input_file(self._key(name)) as stream:
            content = stream.read_buffer()
        path.write_bytes(content)

    def copy(self, source: str, target: str) -> None:
        """Copy an object within the bucket, which its server does."""
        with self._explained("write to"):
            self._filesystem.copy_file(self._key(source), self._key(target))

    def delete(self, name: str) -> None:
        """Delete an object, if it is there."""
        with self._explained("delete in"), contextlib.suppress(FileNotFoundError):
            self._filesystem.delete_file(self._key(name))

    def _key(self, name: str) -> str:
        """The path that `pyarrow.fs` takes for an object: `bucket/prefix/name`."""
        return f"{self._root}/{name}".rstrip("/")

    @cached_property
    def _filesystem(self) -> Any:
        """The S3 client, at the location's endpoint. Without one, AWS is asked for the bucket's region."""
        from pyarrow import fs

        endpoint, region = self.location
        if not endpoint:  # AWS refuses a request that is signed for another region than the bucket's.
            with contextlib.suppress(OSError):
                region = fs.resolve_s3_region(self._bucket)
        return fs.S3FileSystem(
            endpoint_override=endpoint,
            region=region,
            background_writes=False,
            connect_timeout=_SILENT_SECONDS,
            request_timeout=_SILENT_SECONDS,
            retry_strategy=fs.AwsStandardS3RetryStrategy(_ATTEMPTS),
        )

    @contextlib.contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        """Turn an I/O error in this block into a BucketError: "cannot `action` URL", its cause and advice."""
        try:
            yield
        except (OSError, pa.ArrowException) as error:
            cause = " ".join(str(error).split()).rpartition("AWS Error ")[2].rstrip(".")
            raise BucketError(f"cannot {action} {self.url}: {cause}{_advice(cause)}") from None


def _variable(names: tuple[str, ...]) -> str | None:
    """The value of the first of these environment variables that is set and not empty, or None."""
    return next(filter(None, map(os.environ.get, names)), None)


def _advice(cause: str) -> str:
    """What to append to an error about a missing bucket or bad credentials. Empty for any other cause."""
    if "NO_SUCH_BUCKET" in cause:
        return ". Make the bucket first"
    if re.search("ACCESS_DENIED|ACCESS_KEY|SIGNATURE|TOKEN", cause):
        return ". Check the credentials in the AWS_ variables or ~/.aws, or the machine's role"
    return ""
