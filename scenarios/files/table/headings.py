"""The documented headings. Case, accents, spaces, punctuation and a unit in brackets do not count."""

import re
import unicodedata
from functools import lru_cache

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
# From coarse to fine, which is the order in which they make up an interval's label.
TIME_PARTS = {
    "year": "year",
    "month": "month",
    "week": "week",
    "date": "date timestamp datetime",
    "day": "day",
    "weekday": "weekday dayofweek",
    "interval": "interval period slot step when",
    "hour": "hour time",
    "minute": "minute",
}
ANY_NAME = ("name", "id", "code", "label")
NOTES = (*ANY_NAME, "note", "notes", "comment", "comments", "remarks", "description", "reason")
_SYNONYMS = {
    "zone": "station site location place area counter stop address",
    "sensor": "device",
    "interval": " ".join(TIME_PARTS.values()),
    "weight": "value count demand importance volume",
    "lifespan": "lifetime battery energy budget",
    "max_moves": "moves",
    "max_switches": "switches",
    "range_km": "range",
    "lat": "latitude",
    "lon": "longitude lng long",
    "from": "origin",
    "to": "destination",
    "start": "from",
    "end": "to until",
    "min_intervals": "min",
    "max_intervals": "max",
    "state": "status",
}


def squeezed(text: str) -> str:
    """Only the letters and digits of a text, in lower case and without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


@lru_cache(maxsize=4096)
def heading_word(heading: str) -> str:
    """A heading as it is looked up: `Max. Moves (all)` is `maxmoves`, and `Cost (per km)` is `costperkm`."""
    return squeezed(heading if unit_of(heading) == "per km" else _UNIT.sub("", heading))


def unit_of(heading: str) -> str:
    """The unit in a heading, in lower case: "%", what stands in its brackets, or nothing."""
    found = _UNIT.search(heading)
    return "%" if "%" in heading else found[1].strip().lower() if found else ""


@lru_cache
def words_for(role: str) -> frozenset[str]:
    """The words that head a column of this role, also in the plural; a thing's also with `id` or `name`."""
    endings = ("", "s", *(ANY_NAME if role in ("zone", "sensor", "site") else ()))
    endings += ("date", "time") * (role in ("start", "end"))
    words = (squeezed(role), *_SYNONYMS.get(role, "").split())
    return frozenset(word + ending for word in words for ending in endings)


def time_unit(heading: str) -> str:
    """The one of `TIME_PARTS` that a heading names, or else "interval"."""
    word = heading_word(heading).removesuffix("s")
    return next((unit for unit, words in TIME_PARTS.items() if word in words.split()), "interval")
