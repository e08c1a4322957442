"""The zones that a sensor watches from each site, as sparse lists: `range_km` and `coverage`."""

from typing import NamedTuple

import numpy as np

from scenarios.inputs.arrays import Counts
from scenarios.model import ANY, Floats, Scenario
from scenarios.plans.ranges import pairs_within
from solvers.jit.compiling import inline
from solvers.jit.records import Ints
from solvers.jit.references import by_reference
from solvers.model.mask import sensor_kinds

_MOST_PAIRS = 100_000_000  # Of a site and a zone, over all kinds of sensor: 1.2 GB.


@by_reference
class Footprints(NamedTuple):
    """The zones that each kind of sensor watches from each site, and its share of each.

    The arrays are empty if every sensor watches its own zone only.
    """

    kind: Ints  # per sensor
    starts: Counts  # kinds x (zones + 1): where each site's entries begin
    zones: Ints  # per entry; rising within a site
    shares: Floats  # per entry
    weights: Floats  # horizon x zones
    weights_by_zone: Floats  # zones x horizon


def footprints_of(scenario: Scenario) -> Footprints:
    """Build the footprints from the scenario's `range_km` and `coverage`. Too many pairs are refused."""
    if not scenario.has_ranges:
        none = np.empty(0, np.int32)
        return Footprints(
            none, np.empty((0, 0), np.int64), none, np.empty(0), np.empty((0, 0)), np.empty((0, 0))
        )
    ranges = np.column_stack([np.arange(scenario.sensors), scenario.range_km])
    kind, examples = sensor_kinds(scenario, [ranges, scenario.coverage])
    starts = []
    zones = []
    shares = []
    total = 0
    for sensor in examples:
        pairs, of_pairs = _shares_by_pair(scenario, sensor, _MOST_PAIRS - total)
        starts.append(total + np.searchsorted(pairs, np.arange(scenario.zones + 1) * scenario.zones))
        zones.append((pairs % scenario.zones).astype(np.int32))
        shares.append(of_pairs)
        total += len(pairs)
    return Footprints(
        kind,
        np.array(starts),
        np.concatenate(zones),
        np.concatenate(shares),
        scenario.weights.T.copy(),
        scenario.weights.copy(),
    )


def site_weights(footprints: Footprints) -> Floats:
    """The most weight that any sensor watches from each site, as horizon x zones."""
    from scipy.sparse import csr_array

    most = np.zeros_like(footprints.weights)
    zones = footprints.weights.shape[1]
    for starts in footprints.starts:
        own = slice(starts[0], starts[-1])
        shares = csr_array(
            (footprints.shares[own], footprints.zones[own], starts - starts[0]), (zones, zones)
        )
        most = np.maximum(most, (shares @ footprints.weights.T).T)
    return most


def mean_footprint(footprints: Footprints) -> float:
    """The mean number of zones that a sensor watches from a site, or 0 without ranges."""
    return len(footprints.zones) / max(1, footprints.starts[:, 1:].size)


@inline
def has_ranges(footprints: Footprints) -> bool:
    """Whether the scenario gives ranges, so that a sensor may watch more than its own zone."""
    return len(footprints.kind) > 0


@inline
def footprint(footprints: Footprints, sensor: int, site: int) -> tuple[int, int]:
    """The start and the stop of the entries for the zones that the sensor watches from this site."""
    starts = footprints.starts[footprints.kind[sensor]]
    return starts[site], starts[site + 1]


def _shares_by_pair(scenario: Scenario, sensor: int, room: int) -> tuple[Counts, Floats]:
    """The pairs of a site and a zone in which the sensor has a share above 0, rising, and those shares.

    A pair is numbered site x zones + zone. More than `room` pairs within its range are refused.
    """
    listed = np.concatenate([scenario.coverage[scenario.coverage[:, 0] == who] for who in (sensor, ANY)])
    near = pairs_within(scenario, scenario.range_km[sensor], "range_km", room)
    everywhere = np.arange(scenario.zones)
    sites = np.concatenate([listed[:, 1].astype(np.int64), everywhere, near[:, 0], near[:, 1]])
    zones = np.concatenate([listed[:, 2].astype(np.int64), everywhere, near[:, 1], near[:, 0]])
    # The first row for a pair wins.
    pairs, first = np.unique(sites * scenario.zones + zones, return_index=True)
    shares = np.append(listed[:, 3], 1.0)[np.minimum(first, len(listed))]
    return pairs[shares > 0], shares[shares > 0]
