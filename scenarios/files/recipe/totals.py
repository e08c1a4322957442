"""Zones and intervals that are the sum of others, and would count twice."""

import re
from collections import defaultdict

import numpy as np

from scenarios.errors import counted
from scenarios.files.cells.labels import Indices, Labels, Mask
from scenarios.files.records.melting import Records
from scenarios.files.source.log import Source, listed
from scenarios.model import Floats

_TOTAL = re.compile(r"\b(sub)?totals?\b", re.IGNORECASE)
# Beyond this many cells, times share a column of the comparison. What adds up still does.
_CELLS_COMPARED = 2_000_000


def without_totals(records: Records) -> Records:
    """The records without the zones and times that only repeat others, as their sum or parts.

    What is left out gets a warning, and so does what looks like a total but is kept. `totals = "keep"` and
    `verbatim` turn this off.
    """
    source = records.source
    if source.options.keeps_totals or not records.layout.values:
        return records
    names = records.names.names
    sums = _sums(records.names, records.time_of, records.values)
    kept = ~_grand_total(names, sums, np.ones(len(names), dtype=bool), source)
    sites, parts = _sites_and_parts(names, sums, kept, source)
    kept &= ~parts
    kept &= ~_grand_total(names, sums, kept, source) if parts.any() else True
    _doubt_totals(names, sums, kept & ~sites, "zone", source)
    records = records if kept.all() else records.of(records.names.rows_with(kept))

    times = Labels(records.timeline.names, records.time_of)
    sums = _sums(times, records.names.of_row, records.values)
    kept = ~_grand_total(times.names, sums, np.ones(len(sums), dtype=bool), source)
    _doubt_totals(times.names, sums, kept, "interval", source)
    return records if kept.all() else records.of(times.rows_with(kept))


def _sums(labels: Labels, other: Indices, values: Floats) -> Floats:
    """The values summed into a row for each label, and a column for each index in `other`.

    NaN counts as 0. In a very large table, several indices share a column.
    """
    count = len(labels.names)
    width = max(1, min(int(other.max()) + 1, _CELLS_COMPARED // count))
    sums = np.bincount(labels.of_row * width + other % width, np.nan_to_num(values), count * width)
    return sums.astype(np.float64, copy=False).reshape(count, width)


def _agree(total: Floats, parts: Floats) -> Mask:
    """For each figure, whether the total equals the sum of its parts, within 0.02%."""
    return np.isclose(total, parts, rtol=2e-4, atol=0)  # Publishers round each figure on its own.


def _is_telling(sums: Floats) -> bool:
    """Whether there are over two different positive sums. A few small numbers can add up by chance."""
    return len(np.unique(sums[sums > 0])) > 2


def _named_totals(names: list[str], among: Mask) -> list[int]:
    """The indices of the names, `among` those marked, that have the word "total" or "subtotal"."""
    return [
        at for at, name in enumerate(names) if "otal" in name.lower() and _TOTAL.search(name) and among[at]
    ]


def _grand_total(names: list[str], sums: Floats, among: Mask, source: Source) -> Mask:
    """Marks the first name like "Bridge total" that is the sum of all the others `among` those marked.

    It also warns that this one is left out. Without such a name, nothing is marked.
    """
    whole = sums[among].sum(axis=0)
    for at in _named_totals(names, among) if among.sum() > 2 and whole.any() else ():
        if _agree(sums[at], whole - sums[at]).all():
            source.left_out_totals(f"{names[at]!r}, which is the sum of the others")
            return np.equal(np.arange(len(names)), at)
    return np.zeros(len(names), dtype=bool)


def _doubt_totals(names: list[str], sums: Floats, among: Mask, noun: str, source: Source) -> None:
    """Warn of kept zones or intervals that look like totals: by their name, or else by their figures.

    The figures are suspect if the first or last is the sum of the rest, or a zone that of the next two.
    """
    suspects = _named_totals(names, among)
    kept = np.flatnonzero(among)
    sums = sums[among]
    if not suspects and len(kept) > 2:
        whole = sums.sum(axis=0)
        adding_up = [at for at in (0, -1) if _agree(sums[at], whole - sums[at]).all()]
        if noun == "zone":  # As a site is of the two directions that follow it.
            adding_up += np.flatnonzero(_agree(sums[:-2], sums[1:-1] + sums[2:]).all(axis=1)).tolist()
        suspects = list(dict.fromkeys(kept[at] for at in adding_up if _is_telling(sums[at])))
    if suspects:
        sentence = f"the {noun} {listed([names[at] for at in suspects])} looks like a total, but was kept."
        source.doubt("totals", f"{sentence} If it is one, rename it to 'Total'.")


def _sites_and_parts(names: list[str], sums: Floats, among: Mask, source: Source) -> tuple[Mask, Mask]:
    """Marks each site such as "Quay" that is the sum of "Quay IN" and "Quay OUT"; and the parts to drop.

    Parts are dropped, with a warning, only if some site's figures prove the pattern. A site that only may be
    such a sum gets a warning too.
    """
    families = _families(names, among)
    parts_of = {site: parts for site in families if (parts := _parts(site, families, sums))}
    proven = [parts for site, parts in parts_of.items() if parts[1:] and _is_telling(sums[site])]
    # Where IN and OUT add up at one site, they are parts also at a site whose counter was faulty.
    endings = {_words(names[at])[-1] for parts in proven for at in parts}
    doubtful = []
    for site, members in families.items():
        alike = [at for at in members if _words(names[at])[-1] in endings and at not in families]
        whole = sums[site].sum()
        if site not in parts_of and alike and 2 * whole >= sums[alike].sum():
            parts_of[site] = alike
        is_close = members[1:] and abs(sums[members].sum() - whole) < 0.1 * whole
        if (site in parts_of and whole and not proven) or (site not in parts_of and is_close):
            doubtful.append(names[site])
    if doubtful:
        sentence = f"{listed(doubtful)} may be the sum of the zones named after it, but all were kept."
        source.doubt("totals", f"{sentence} Leave some out with `ignore` or `where`.")
    left_out = sorted(at for parts in parts_of.values() for at in parts) if proven else []
    if left_out:
        shown = listed([names[at] for at in left_out], 200)
        source.left_out_totals(f"{counted(len(left_out), 'part')} of sites that are there in full: {shown}")
    return np.isin(np.arange(len(names)), list(parts_of)), np.isin(np.arange(len(names)), left_out)


def _parts(site: int, families: dict[int, list[int]], sums: Floats) -> list[int]:
    """The members of a site's family that add up to it where it has a value, or [] if none do."""
    members = families[site]
    given = sums[site] != 0
    # "Quay Street" is no part of "Quay", and a site may be split twice, by direction and by vehicle.
    for parts in (members, [at for at in members if at not in families], members[:2]):
        for splits in (1, 2) if len(parts) > 3 else (1,):
            whole = splits * sums[site]
            summed = sums[parts].sum(axis=0)
            agrees = _agree(whole, summed)[given].sum() >= 0.9 * given.sum()  # A counter has its faults.
            if parts and agrees and 2 * whole.sum() >= summed.sum():
                return parts
    return []


def _words(name: str) -> tuple[str, ...]:
    """The runs of letters and digits in a name, in lower case."""
    return tuple(re.findall(r"[^\W_]+", name[:300].casefold()))


def _families(names: list[str], among: Mask) -> dict[int, list[int]]:
    """For a name, those that go on from it with more words, and from no longer name. All are indices.

    So "Quay" and "Quay total" may have "Quay IN" and "Quay OUT". Only names `among` those marked count.
    """
    words = {at: _words(names[at]) for at in np.flatnonzero(among).tolist()}
    stems = {tuple(word for word in own if word != "total"): at for at, own in words.items()}
    families = defaultdict(list)
    for at, own in words.items():
        starts = (stems.get(own[:length], at) for length in range(len(own) - 1, 0, -1))
        if (site := next((start for start in starts if start != at), None)) is not None:
            families[site].append(at)
    return dict(families)
