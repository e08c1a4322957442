"""The lines that a refusal offers, as a user would take them from it."""

import pytest

from scenarios import InputError


def offered(load, **tables):
    """The message of the refusal of these tables, and each offer as the text of a `scenario.toml`."""
    with pytest.raises(InputError) as refusal:
        load(**tables)
    section, *lines = map(str.strip, str(refusal.value).partition("scenario.toml:\n")[2].splitlines() or [""])
    first = "\n".join(line for line in lines if not line.startswith("#"))
    others = [line.removeprefix("# Or: ") for line in lines if line.startswith("#")]
    return str(refusal.value), [f"{tables.get('toml') or section}\n{offer}" for offer in (first, *others)]
