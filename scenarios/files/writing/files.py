"""Writing tables, so that a reader never sees half a file."""

import csv
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from scenarios.errors import InputError
from scenarios.model import Scenario

Rows: TypeAlias = Iterable[Sequence[object]]


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield the path of a draft to write to, which takes the place of `path` when the block ends well.

    Missing folders are made, and a draft that fails is deleted. An `OSError` becomes an `InputError`.
    """
    draft = path.with_name(f".{secrets.token_hex(6)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def all_names(scenario: Scenario) -> tuple[str, ...]:
    """The labels of the zones, the sensors and the intervals."""
    return (*scenario.zone_names, *scenario.sensor_names, *scenario.interval_names)


def write_delimited(path: Path, rows: Rows, scenario: Scenario, delimiter: str = ",") -> None:
    """Write rows as delimited UTF-8 text, quoted so that the scenario's names read back the same."""
    # The reader skips spaces after a delimiter, unless they are within quotes.
    quote_all = any(name.startswith(" ") for name in all_names(scenario))
    with path.open("w", newline="", encoding="utf-8", errors="surrogatepass") as file:
        csv.writer(
            file, delimiter=delimiter, quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL
        ).writerows(rows)
