"""The recipes in a refusal, as a user would take them from it."""

import re


def readings(message):
    """Each offer's figures and its lines, without the marks that make comments of the later ones."""
    if "[weights]" not in message:
        return
    first, *others = message.partition("  [weights]\n  # ")[2].split("  # Or instead: ")
    for offer in (first, *(re.sub(r"(?m)^  # ", "", other) for other in others)):
        figures, _, lines = offer.partition("\n")
        yield [float(figure.replace(",", "")) for figure in re.findall(r"\d[\d,.]*", figures)], lines
