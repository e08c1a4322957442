"""Labels as times, with the names of months and weekdays in English or as Babel has them."""

import re
from collections.abc import Iterable, Sequence
from functools import cache

from scenarios.files.table.headings import squeezed
from scenarios.files.times.moments import MONTHS, WEEKDAYS, Moment, moment

# Each takes Babel 4 ms to load, and all that it has would take seconds.
_LOCALES = "de de_AT fr es it pt nl ca pl cs sk sv da nb fi hu ro el tr ru uk bg hr sl sr lt lv et id"
_WORD = re.compile(r"[^\W\d_]{2,}(?:-feira)?\.?")


def moments_of(labels: Sequence[str], day_first: bool = True) -> list[Moment]:
    """The labels as times of one kind. None if they are not, or if two languages differ on them."""
    if moments := _all_alike(labels, day_first):
        return moments
    words = {squeezed(word) for label in labels[:1000] for word in _WORD.findall(label)} - {"de"}
    readings = set()
    for english in (names for locale in _LOCALES.split() for names in _names(locale)) if words else ():
        if words <= english.keys():
            readings.add(tuple(_all_alike((_translated(label, english) for label in labels), day_first)))
    readings.discard(())
    return list(readings.pop()) if len(readings) == 1 else []


def _all_alike(labels: Iterable[str], day_first: bool) -> list[Moment]:
    """Each label as a moment, if all are of one kind and count with the same word; else none."""
    moments: list[Moment] = []
    for label in labels:
        found = moment(label, day_first)
        if not found or (moments and (found.kind, found.word) != (moments[0].kind, moments[0].word)):
            return []
        moments.append(found)
    return moments


def _translated(label: str, english: dict[str, str]) -> str:
    """The label in English: `3. März 2024` and `3 de marzo de 2024` both give `3 march 2024`."""
    label = re.sub(r"\.? (de )?", " ", label[:60].lower())
    return _WORD.sub(lambda word: english.get(squeezed(word[0]), word[0]), label)


@cache
def _names(language: str) -> tuple[dict[str, str], dict[str, str]]:
    """A language's squeezed names, full and short, with the English for each: (months, weekdays)."""
    from babel import Locale

    locale = Locale.parse(language)
    months: dict[str, str] = {}
    weekdays: dict[str, str] = {}
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            months |= {squeezed(name): MONTHS[at - 1] for at, name in locale.months[context][width].items()}
            weekdays |= {squeezed(name): WEEKDAYS[at] for at, name in locale.days[context][width].items()}
    return months, weekdays
