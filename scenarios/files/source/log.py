"""Where a table comes from, the record of how it was understood, and refusals with their advice."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from scenarios.errors import InputError, InputWarning
from scenarios.files.source.options import OPTIONS_FILE, Options


@dataclass
class Log:
    """What a reading has to tell the user: notes for `sweep inspect`, and doubts that become warnings."""

    notes: list[str] = field(default_factory=list)
    doubts: dict[str, dict[str, list[str]]] = field(default_factory=dict)  # By kind, then by advice.

    def warn(self) -> None:
        """Give one warning for each kind of doubt, attributed to the caller of the public function."""
        for by_advice in self.doubts.values():
            message = "\n".join("\n".join(sentences) + advice for advice, sentences in by_advice.items())
            warnings.warn(message, InputWarning, stacklevel=3)


class Reading(NamedTuple):
    """One way to read a table, and what it gives if that is known."""

    options: Options
    outcome: str = ""


@dataclass
class Source:
    """One table that is being read: its name in messages, its options and the log that it writes to."""

    name: str
    log: Log
    options: Options = field(default_factory=Options)
    section: str | None = None  # None where scenario.toml has no say: plan files and DataFrames.

    def note(self, sentence: str) -> None:
        """Add a sentence on how the table was read to the log's notes, under the table's name."""
        self.log.notes.append(f"{self.name}: {sentence}")

    def doubt(self, kind: str, sentence: str, **setting: object) -> None:
        """Log a guess as a note, and as a doubt that `Log.warn` will give with the others of its `kind`.

        `setting` has keys of `scenario.toml` that would settle it, which the warning offers.
        """
        self.note(sentence)
        advice = self.advice([Reading(self.options.amended(setting))] if setting else [])
        self.log.doubts.setdefault(kind, {}).setdefault(advice, []).append(f"{self.name}: {sentence}")

    def left_out_totals(self, what: str) -> None:
        """Log the doubt that `what` was left out as totals.

        The way to keep them is in words, since lines to paste would count them twice.
        """
        self.doubt("totals", f'left out {what}. If that is wrong, set `totals = "keep"`.')

    def error(self, sentence: str, place: str = "") -> "RefusalError":
        """A refusal of this table, for the caller to raise. `place`, such as ", row 3", follows its name."""
        return RefusalError(f"{self.name}{place}: {sentence}", self)

    def advice(self, readings: Sequence[Reading]) -> str:
        """The end of a message, which offers the readings as lines for `scenario.toml`.

        It is empty without readings, and where that file has no say.
        """
        if not readings or self.section is None:
            return ""
        # Pasted as they are, the lines give the first reading; the others are comments.
        (options, outcome), *others = readings
        lines = [f"[{self.section}]", *([f"# {outcome}"] if outcome else []), *options.lines(self.options)]
        for options, outcome in others:
            lines += [
                f"# Or instead: {outcome}".strip(),
                *(f"# {line}" for line in options.lines(self.options)),
            ]
        shown = "\n".join(f"  {line}" for line in lines)
        return f" To say how it should be read, put lines like these in {OPTIONS_FILE}:\n{shown}"


class RefusalError(InputError):
    """A table that cannot be used as it stands, with the readings that might settle it."""

    def __init__(self, problem: str, source: Source, readings: Sequence[Reading] = ()) -> None:
        """Make the message from the `problem`, followed by the recipes of the `readings` as advice."""
        super().__init__(problem + source.advice(readings))
        self.problem = problem
        self.source = source
        self.readings = readings

    def offering(self, *settings: Mapping[str, Any]) -> "RefusalError":
        """The same refusal, offering these settings in place of its own. The likeliest goes first."""
        readings = [Reading(self.source.options.amended(setting)) for setting in settings]
        return RefusalError(self.problem, self.source, readings)

    def offering_first(self, *settings: Mapping[str, Any]) -> "RefusalError":
        """The same refusal, with these settings before those that it offers already."""
        return RefusalError(self.problem, self.source, [*self.offering(*settings).readings, *self.readings])

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a plain `InputError` with the same message, without the source and the readings."""
        return InputError, self.args


def listed(names: Sequence[object], most: int = 6) -> str:
    """A short, quoted list for a message."""
    shown = ", ".join(f"{name!r:.120}" for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
