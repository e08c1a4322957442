"""Save a report's figures, tables and page."""

import io
import re
import warnings
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import quote

import matplotlib.style
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from scenarios.errors import InputError
from scenarios.files import safe_cell
from sweep.pages.rendering import png_address, write_page
from sweep.reporting.exhibits.content import Chart, Section, Table
from sweep.reporting.exhibits.drawing import thin_ticks

_INDEX = ".written"
_DPI = 160
_MOST_SHOWN_ROWS = 60
# The user's own Matplotlib settings could ask for TeX. Journals refuse its usual Type 3 fonts.
_STYLE: list[Any] = ["default", {"font.size": 9.5, "pdf.fonttype": 42}]
_LATEX = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {"[": "{[}", "*": "{*}", "\n": " "}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}"}


def write_report(page: Path, sections: Sequence[Section], **heading: Any) -> list[Path]:
    """Write the page, and its figures and tables in a folder of its name, and return their paths.

    It deletes the files of an earlier report that this one lacks. `heading` has the page's `title`, `counts`,
    `notices` and `reload`. A failure to write is an `InputError`.
    """
    try:
        files = _Files(page.with_suffix(""))
        write_page(page, "report.html", sections=sections, files=files, **heading)
        files.remove_stale()
    except OSError as error:
        raise InputError(
            f"cannot write in {page.parent}: {error.strerror or error}. "
            "Mend that, or send the report elsewhere with --out FILE"
        ) from None
    return [*files.paths, page]


def render(chart: Chart, formats: Sequence[str] = ("png", "pdf")) -> dict[str, bytes]:
    """Draw a chart in the report's style, and return its file's bytes in each format. It writes no file."""
    images = {}
    with matplotlib.style.context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # The page's tables have the name in full.
        figure = figure_of(chart)
        for kind in formats:
            figure.savefig(buffer := io.BytesIO(), format=kind)
            images[kind] = buffer.getvalue()
    return images


def figure_of(chart: Chart) -> Figure:
    """Draw a chart on a new figure, and lay that out.

    The figure is taller than the chart's size by the legend and by turned labels, so that the data keep their
    room.
    """
    figure = Figure(chart.size, _DPI)
    FigureCanvasAgg(figure)
    chart.draw(ax := figure.add_subplot())
    turned = [label for label in ax.get_xticklabels() if label.get_rotation()]
    extras: list[Sequence[Artist]] = [turned, [legend] if (legend := ax.get_legend()) else []]
    pixels = sum(
        max((artist.get_window_extent().height for artist in artists), default=0) for artists in extras
    )
    figure.set_figheight(chart.size[1] + pixels / figure.dpi)
    ConstrainedLayoutEngine().execute(figure)  # Once, rather than at each saving.
    thin_ticks(ax)
    return figure


class _Files:
    """The folder of a report's figures and tables.

    The template calls `chart` and `table`, which save one and return what the page shows of it.
    """

    def __init__(self, folder: Path) -> None:
        """Create the folder if it is missing, and note which of its files are the user's."""
        self._folder = folder
        self._written: list[str] = []
        folder.mkdir(parents=True, exist_ok=True)
        index = folder / _INDEX
        self._earlier = set(index.read_text().split() if index.exists() else ())
        self._users = {path.name.lower() for path in folder.iterdir() if path.name not in self._earlier}

    @property
    def paths(self) -> list[Path]:
        """The figures and tables that this report has written so far."""
        return [self._folder / name for name in self._written]

    def chart(self, chart: Chart) -> dict[str, Any]:
        """Save a chart as PNG and PDF. Returns the PNG's `data:` URL as `address`, and the files' `links`."""
        images = render(chart)
        links = {}
        for kind, image in images.items():
            path = self._new_path(chart.name, kind)
            path.write_bytes(image)
            links[kind.upper()] = self._link_to(path)
        return {"address": png_address(images["png"]), "links": links}

    def table(self, table: Table) -> dict[str, Any]:
        """Save a table as CSV and LaTeX. Returns its `headers`, first `rows` and `links`, for the page.

        `are_numbers` says which columns hold numbers, and `left_out` counts the rows that are not shown.
        """
        path = self._new_path(table.name, "csv")
        table.numbers.apply(_guarded).to_csv(path, index=False, float_format="%.10g")
        cells = table.cells(_MOST_SHOWN_ROWS)
        headers = [str(name).replace("_", " ") for name in cells]
        rows = cells.to_numpy().tolist()
        are_numbers = [
            bool(cells[name].str.fullmatch(r"[-+\d.,%e() ]*( to [-+\d.,%]*\))?").all()) for name in cells
        ]
        latex = self._new_path(table.name, "tex")
        latex.write_text(_as_latex(headers, rows, are_numbers), "utf-8", "replace")
        return {
            "headers": headers,
            "rows": rows,
            "are_numbers": are_numbers,
            "left_out": len(table.numbers if table.shown is None else table.shown) - len(cells),
            "links": {"CSV": self._link_to(path), "LaTeX": self._link_to(latex)},
        }

    def remove_stale(self) -> None:
        """Delete the files that an earlier report wrote and this one did not, and write the index of these.

        Other files stay, since a user may keep some here too.
        """
        stale = self._earlier - set(self._written)
        for path in [path for path in self._folder.iterdir() if path.name in stale]:
            path.unlink()
        (self._folder / _INDEX).write_text("\n".join(self._written))

    def _link_to(self, path: Path) -> str:
        """The URL of a file in the folder, relative to the page."""
        return f"{quote(self._folder.name, errors='surrogateescape')}/{path.name}"

    def _new_path(self, name: str, suffix: str) -> Path:
        """A new file's path, which then counts as written. Its name is made safe, and numbered if taken."""
        stem = re.sub(r"[^a-z0-9]+", "-", name.lower())[-100:].strip("-")
        names = (f"{stem}{f'-{number}' * (number > 1)}.{suffix}" for number in count(1))
        self._written.append(next(name for name in names if name not in {*self._written, *self._users}))
        with (self._folder / _INDEX).open("a") as index:  # At once, as the report may be interrupted.
            index.write(f"\n{self._written[-1]}")
        return self._folder / self._written[-1]


def _as_latex(headers: list[str], rows: list[list[str]], are_numbers: list[bool]) -> str:
    """A table as a `tabular` for the package booktabs, in which every cell is mere text."""
    head, *body = (
        " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in row) + r" \\" for row in (headers, *rows)
    )
    sides = "".join("r" if is_number else "l" for is_number in are_numbers)
    lines = [rf"\begin{{tabular}}{{{sides}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _guarded(column: pd.Series) -> pd.Series:
    """The column with its texts escaped, so that no spreadsheet takes one for a formula."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    return column.map(lambda cell: safe_cell(cell) if isinstance(cell, str) else cell)
