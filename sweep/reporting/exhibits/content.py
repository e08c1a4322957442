"""What a report is made of."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes


class Chart(NamedTuple):
    """One figure: its file's name, a description for those who cannot see it, and what draws it."""

    name: str
    description: str
    draw: Callable[[Axes], None]
    size: tuple[float, float] = (4.6, 3.1)  # Inches, without the legend.
    finding: str = ""  # Shown above it.


class Table(NamedTuple):
    """One table of the report, which is both shown and saved."""

    name: str
    numbers: pd.DataFrame  # Saved as CSV.
    shown: pd.DataFrame | None = None  # For the page, if the numbers need another form there.
    is_folded: bool = False
    title: str = "The numbers"

    def cells(self, most: int) -> pd.DataFrame:
        """The first `most` rows as the page shows them, each cell as text."""
        return (self.numbers if self.shown is None else self.shown).head(most).astype(object).map(cell_text)


class Exhibit(NamedTuple):
    """One finding of the report, with its figures and tables."""

    title: str
    note: str = ""
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    headline: str = ""  # The finding, above the note.
    code: str = ""  # To copy.


class Section(NamedTuple):
    """A titled group of the report's exhibits."""

    title: str
    note: str
    exhibits: Sequence[Exhibit]


def cell_text(value: Any) -> str:
    """A table's cell as text: "-" for none, a whole number from 1,000, and else four significant digits."""
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "-"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"
