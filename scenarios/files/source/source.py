"""Where a table comes from, the notes on how it was read, and refusals with the lines that settle them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import tomlkit

from scenarios.errors import InputError
from scenarios.files.source.options import OPTIONS_FILE, Options

Setting: TypeAlias = Mapping[str, Any]  # Some keys of a table's section.
_MOST_OFFERS = 8


@dataclass
class Source:
    """One table that is being read: its name in messages, its options, and the notes on its reading."""

    name: str
    options: Options = field(default_factory=Options)
    section: str | None = None  # Of scenario.toml. None for a plan file, where that has no say.
    notes: list[str] = field(default_factory=list)
    is_frame: bool = False
    decided: dict[str, Any] = field(default_factory=dict)  # Keys that were unset, and how they were taken.

    def note(self, sentence: str, **decided: object) -> None:
        """Add a sentence for `sweep inspect`, with any keys that would state the same."""
        self.notes.append(f"{self.name}: {sentence}")
        self.decided |= decided

    def error(self, sentence: str, *offers: Setting, place: str = "", usual: bool = False) -> "RefusalError":
        """A refusal of this table, for the caller to raise.

        Each of the `offers` would settle it, and with `usual` the first is safe to take unasked. `place`,
        such as ", row 3", follows the table's name.
        """
        return RefusalError(f"{self.name}{place}: {sentence}", self, offers, usual)


class RefusalError(InputError):
    """A table that cannot be used as it stands, with the settings that would settle it."""

    def __init__(self, problem: str, source: Source, offers: Sequence[Setting], usual: bool) -> None:
        """Make the message from the problem and the offers. Pasted as they are, its lines take the first."""
        self.problem = problem
        self.source = source
        self.offers = offers
        self.usual = usual
        if offers and source.section and source.is_frame:
            shown = " or ".join(repr({source.section: offer}) for offer in offers[:_MOST_OFFERS])
            problem += f" To settle it, give recipe={shown}"
        elif offers and source.section:
            first, *others = (as_lines(offer, source.options) for offer in offers[:_MOST_OFFERS])
            lines = [f"[{source.section}]", *first, *(f"# Or: {'; '.join(other)}" for other in others)]
            problem += f" To settle it, run `sweep init` on the folder, or put this in {OPTIONS_FILE}:\n  "
            problem += "\n  ".join(lines)
        super().__init__(problem)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a plain `InputError` with the same message."""
        return InputError, self.args


def as_lines(setting: Setting, options: Options) -> list[str]:
    """The lines of TOML that add a setting to the options, such as `columns.zone = "Site"`."""
    lines = []
    amended = options.amended(setting)
    for key, value in setting.items():
        if isinstance(value, dict):
            lines += [f"{key}.{tomlkit.dumps({name: given}).strip()}" for name, given in value.items()]
        else:
            lines.append(tomlkit.dumps({key: getattr(amended, key)}).strip())
    return lines


def listed(names: Sequence[object], most: int = 6) -> str:
    """A short, quoted list for a message."""
    shown = ", ".join(f"{name!r:.120}" for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
