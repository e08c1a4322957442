"""How bad or doubtful input is reported."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the cause; the command exits with status 2.

    Examples:
        >>> try:
        ...     scenarios.load("nowhere")
        ... except scenarios.InputError as error:
        ...     print(error)
        the scenario folder nowhere does not exist
    """


class InputWarning(UserWarning):
    """Input that was used, with a reading that the user should know about.

    Examples:
        To refuse such input instead:

        >>> import warnings
        >>> warnings.simplefilter("error", scenarios.InputWarning)
    """


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to `word`, or lists them all if none is near."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 zone" or "2,000 zones"."""
    return f"{count:,} {noun}{'s' * (int(count) != 1)}"


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place in front of the message of an `InputError` that the block raises."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
