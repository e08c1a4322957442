"""A settings class as a table, for `sweep methods` and for the reference page."""

from typing import Any

from scenarios.settings import Settings

_NO_REAL_LIMIT = 1e9


def setting_rows(settings: type[Settings]) -> list[tuple[str, str, str, str]]:
    """Name, values, default and meaning."""
    rows = []
    for name, schema in settings.model_json_schema()["properties"].items():
        default = schema.get("default", "required")
        default = "" if default is None else f"{default:g}" if isinstance(default, float) else str(default)
        rows.append((f"`{name}`", _values(schema.get("anyOf", [schema])[0]), default, schema["description"]))
    return rows


def _values(schema: dict[str, Any]) -> str:
    if "enum" in schema:
        return ", ".join(f"`{value}`" for value in schema["enum"])
    words = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "to", "exclusiveMaximum": "and below"}
    limits = [
        f"{word} {schema[key]:,g}" for key, word in words.items() if schema.get(key, 1e300) < _NO_REAL_LIMIT
    ]
    return " ".join([{"integer": "whole number", "string": "text"}.get(schema["type"], "number"), *limits])
