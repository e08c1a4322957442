"""A settings class as a table, for `sweep methods` and for the reference page."""

from typing import Any

from scenarios.generating.fleet import FleetChanges
from scenarios.generating.generator import Recipe
from scenarios.inputs.settings import Settings
from solvers.registry import METHODS, method_named
from sweep.spec.reading import Header

_NO_REAL_LIMIT = 1e9


def setting_rows(settings: type[Settings]) -> list[tuple[str, str, str, str]]:
    """A row of Markdown texts for each setting: its name, allowed values, default and meaning."""
    rows = []
    for name, schema in settings.model_json_schema()["properties"].items():
        default = schema.get("default", "required")
        default = (
            "" if default in (None, []) else f"{default:g}" if isinstance(default, float) else str(default)
        )
        rows.append((f"`{name}`", _values(schema.get("anyOf", [schema])[0]), default, schema["description"]))
    return rows


def page() -> str:
    """The Markdown of docs/settings.md: a table for each part of a spec, and for each method."""
    what_ifs = setting_rows(FleetChanges)
    generated = [row for row in setting_rows(Recipe) if row not in what_ifs]
    tables = {
        "The top of a spec": setting_rows(Header),
        "A generated `[[scenario]]`": generated,
        "Changes to the fleet, in any `[[scenario]]`": what_ifs,
        **{f"`{method}`": setting_rows(method_named(method).settings) for method in METHODS},
    }
    lines = [
        "# Settings",
        "",
        "This page lists every key of a [spec](sweeps.md#the-spec). An empty default means not set.",
        "The keys also work in `solvers.solve` and `scenarios.generate`, and with `--set`.",
        "`sweep methods` prints the methods' tables, and `python -m sweep.reference` this page.",
    ]
    for title, rows in tables.items():
        lines += ["", f"## {title}", "", "| Key | Values | Default | Meaning |", "| --- | --- | --- | --- |"]
        lines += [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join(lines)


def _values(schema: dict[str, Any]) -> str:
    """The values that a setting's JSON schema allows, in words: its choices, or its type and limits."""
    if "enum" in schema:
        return ", ".join(f"`{value}`" for value in schema["enum"])
    words = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "to", "exclusiveMaximum": "and below"}
    limits = [
        f"{word} {schema[key]:,g}" for key, word in words.items() if schema.get(key, 1e300) < _NO_REAL_LIMIT
    ]
    kinds = {"integer": "whole number", "string": "text", "array": "list of texts"}
    return " ".join([kinds.get(schema["type"], "number"), *limits])


if __name__ == "__main__":
    print(page())
