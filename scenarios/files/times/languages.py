"""The names of months and weekdays in other languages."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import product

from scenarios.files.cells.spelling import squeezed
from scenarios.files.times.moments import MONTHS, WEEKDAYS, Moment, moment

# Each takes Babel 4 ms to load, and all that it has would take seconds. The first that fits every label wins.
_LANGUAGES = (
    "de de_AT fr es it pt nl ca pl cs sk sv da nb fi is hu ro el tr ru uk bg hr sl sr lt lv et eu gl cy ga "
    "id ms vi th zh ja ko ar he hi"
)
_NAMED = ("month", "weekday", "date")
_WORD = re.compile(r"[^\W\d_]{2,}(?:-feira)?\.?")


def moments_of(labels: Sequence[str], day_first: bool = True) -> list[Moment]:
    """The labels as times of one kind, in English or in one other language; none if they are not."""
    if moments := _all_alike(labels, day_first):
        return moments
    words = {word for label in labels[:1000] for word in _WORD.findall(label.lower())}
    # Twelve months, seven weekdays and a few words between them.
    if len(labels) > 1 and len(words) <= 24 and all(any(map(str.isalpha, label)) for label in labels):
        for english in _dictionaries():
            moments = _all_alike((_translated(label, english) for label in labels), day_first)
            if moments and moments[0].kind in _NAMED:
                return moments
    return []


def disputed_month(labels: Sequence[str]) -> str | None:
    """A sentence about a month's name in these dates, if two languages have them all and differ on it.

    Otherwise None, as for dates in English.
    """
    words = {squeezed(word) for label in labels[:1000] for word in _WORD.findall(label.lower())}
    if not words or moment(labels[0]) or moment(labels[0], day_first=False):
        return None
    known = [months for months, _ in map(_names, _LANGUAGES.split()) if not words.isdisjoint(months)]
    names = sorted(words.intersection(set().union(*known)))
    fitting = [months for months in known if all(name in months for name in names)]
    for name, other in product(names, fitting[1:]):
        if other[name] != fitting[0][name]:
            read = fitting[0][name].title()
            rival = other[name].title()
            return f"{name!r} was read as {read}, but is {rival} in another language."
    return None


def are_on_calendar(labels: Sequence[str]) -> bool:
    """Whether there are several labels, and they are months, weekdays or dates in some language."""
    moments = moments_of(labels)
    return len(moments) > 1 and moments[0].kind in _NAMED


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
    """The label with its months and weekdays in English, by the dictionary `english`.

    `3. März 2024` and `3 de marzo de 2024` both give `3 march 2024`.
    """
    label = re.sub(r"\.? (de )?", " ", label[:60].lower())
    return english.get(squeezed(label)) or _WORD.sub(
        lambda word: english.get(squeezed(word[0]), word[0]), label
    )


def _dictionaries() -> Iterator[dict[str, str]]:
    """For each language, two dictionaries into English: one in which months win, and one for weekdays."""
    for language in _LANGUAGES.split():
        months, weekdays = _names(language)
        # The Spanish "mar" is March among months, and Tuesday among weekdays.
        yield from (weekdays | months, months | weekdays)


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
    # Programs cut names to three letters, whatever the language's own short forms are.
    starts = [name[:3] for name in map(squeezed, locale.months["stand-alone"]["wide"].values())]
    short = {name[:3]: month for name, month in months.items() if starts.count(name[:3]) == 1}
    return short | months, {name.removesuffix("feira"): day for name, day in weekdays.items()} | weekdays
