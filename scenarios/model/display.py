"""How objects show themselves in a notebook."""

from collections.abc import Mapping, Sequence
from html import escape


def html_table(title: str, facts: Mapping[str, object]) -> str:
    """An HTML table with a row for each fact that is not None. All text is escaped."""
    rows = [
        f'<tr><th>{escape(name)}</th><td style="text-align: left">{escape(str(value))}</td></tr>'
        for name, value in facts.items()
        if value is not None
    ]
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        f'<caption style="caption-side: top; text-align: left">{escape(title)}</caption>'
        f"{''.join(rows)}</table>"
    )


def first_and_last(names: Sequence[str]) -> str:
    """The number of names, and some of them, such as `7: Mon, Tue, ..., Sun`."""
    shown = names if len(names) <= 4 else [*names[:2], "...", names[-1]]
    return f"{len(names):,}: {', '.join(shown)}"
