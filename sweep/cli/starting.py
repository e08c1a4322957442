"""The command that starts a scenario folder, and asks what the export leaves open."""

import sys
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from sweep.cli import tables
from sweep.console.display import printable
from sweep.console.platforms import command_line

if TYPE_CHECKING:
    from scenarios.files.source.source import RefusalError, Setting

_OPTION_OF = {"zone": "--zone", "interval": "--time", "weight": "--weight"}
Texts = list[str] | None


def init(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="A new scenario folder, or one to complete.")],
    weights: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="An export of counts, measurements or events. Repeatable."),
    ] = None,
    zone: Annotated[str | None, Option(metavar="COLUMN", help="The column that names the zones.")] = None,
    time: Annotated[Texts, Option(metavar="COLUMN", help="The time. Repeat it from coarse to fine.")] = None,
    weight: Annotated[Texts, Option(metavar="COLUMN", help="The weight. Repeat it for a wide table.")] = None,
    where: Annotated[Texts, Option(metavar="COLUMN=VALUE", help="Keep only such rows. Repeatable.")] = None,
    count: Annotated[bool, Option("--count", help="Count the rows, which are events.")] = False,
    every: Annotated[
        str | None, Option(metavar="TIME", help="The intervals' length, such as 1h or 1d.")
    ] = None,
    keys: Annotated[Texts, Option("--set", metavar="KEY=VALUE", help="Any other line for [weights].")] = None,
) -> None:
    """Start a scenario folder from an export, or complete its recipe. It asks what is unclear."""
    from scenarios.errors import InputError, counted
    from scenarios.files import start_folder

    columns = {"zone": [zone] if zone else [], "interval": time, "weight": weight}
    kept: dict[str, list[str]] = {}
    for column, is_pair, value in (text.partition("=") for text in where or ()):
        if not is_pair:
            raise InputError(f"--where {column} should be like --where Gas=NO2")
        kept.setdefault(column.strip(), []).append(value.strip())
    given = {
        "columns": _singly(columns),
        "where": _singly(kept),
        "combine": count and "count",
        "every": every,
    }
    setting: dict[str, Any] = {key: value for key, value in given.items() if value}
    for key, value in map(_key, keys or ()):
        setting[key] = setting.get(key, {}) | value if isinstance(value, dict) else value
    start = start_folder(
        folder, weights or [], setting, _ask if sys.stdin and sys.stdin.isatty() else _refuse
    )
    print(printable("\n".join(start.notes)))
    sizes = ", ".join(map(counted, start.weights.shape, ("zone", "interval")))
    print(f"This gives {sizes}, total weight {tables.number(float(start.weights.sum()))}.")
    written = ", ".join(path.name for path in start.written)
    print(printable(f"Wrote {written} in {folder}." if written else "The recipe was complete already."))
    task = "describe your own sensors in sensors.csv, and " * ("sensors.csv" in written)
    quoted = command_line(folder)
    print(
        f"Next, {task}run:\n  sweep inspect {quoted}\n  sweep solve {quoted} --out plan.xlsx --page plan.html"
    )


def _singly(lists: dict[str, Any]) -> dict[str, Any]:
    """The lists that have something, and one of a single text as that text."""
    return {key: texts if texts[1:] else texts[0] for key, texts in lists.items() if texts}


def _key(line: str) -> tuple[str, Any]:
    """The key and value of a line such as `fill = true`.

    A bare word is text, since a shell removes quotes.
    """
    from scenarios.errors import InputError

    key, _, value = map(str.strip, line.partition("="))
    for spelling in (value, f"'{value}'"):
        with suppress(ValueError):
            return tomllib.loads(f"{key} = {spelling}").popitem()
    raise InputError(f"{line} should be like fill = true")


def _as_options(offer: "Setting", error: "RefusalError") -> str:
    """The options of this command that give an answer."""
    from scenarios.files.source.options import as_list
    from scenarios.files.source.source import as_lines

    words = []
    for key, value in offer.items():
        if key == "where":
            words += [word for column, kept in value.items() for word in ("--where", f"{column}={kept}")]
        elif key == "columns" and value.keys() <= _OPTION_OF.keys():
            words += [
                word for role in value for title in as_list(value[role]) for word in (_OPTION_OF[role], title)
            ]
        elif (key, value) == ("combine", "count"):
            words.append("--count")
        else:
            words += ["--set", *as_lines({key: value}, error.source.options)]
    return command_line(*words)


def _refuse(error: "RefusalError") -> "Setting":
    """Without a terminal, end with the question and the options that would answer it."""
    from scenarios.errors import InputError

    if error.source.section != "weights":
        raise error
    choices = "".join(f"\n  {_as_options(offer, error)}" for offer in error.offers)
    raise InputError(f"{error.problem.rstrip()}\nAdd one of these options:{choices}")


def _ask(error: "RefusalError") -> "Setting":
    """Put a question to the user, who picks an answer by its number or types a line of the recipe."""
    from scenarios.files.source.source import as_lines

    print(printable(error.problem.rstrip()))
    offers = {str(number): offer for number, offer in enumerate(error.offers, start=1)}
    for number, offer in offers.items():
        print(printable(f"  {number:>2}  {'; '.join(as_lines(offer, error.source.options))}"))
    while True:
        try:
            answer = input("Type a number (several for a time in parts), or a line of your own: ").strip()
        except EOFError:
            raise error from None
        picked = [offers.get(number, {}) for number in answer.replace(",", " ").split()]
        parts = [offer.get("columns", {}).get("interval") for offer in picked]
        if len(picked) == 1 and picked[0]:
            return picked[0]
        if parts and all(parts):
            return {"columns": {"interval": parts}}
        if "=" in answer:
            return dict([_key(answer)])
