"""The largest scenario that is accepted."""

from scenarios.errors import InputError

MAX_ZONES = 1_000_000
MAX_HORIZON = 100_000
MAX_TABLE_CELLS = 20_000_000
MAX_VOLUME = 10_000_000_000


def check_size(zones: int, sensors: int, horizon: int) -> None:
    """Refuse too many zones, intervals or cells, before anything of that size is allocated."""
    for what, count, limit in (
        ("zones", zones, MAX_ZONES),
        ("the horizon", horizon, MAX_HORIZON),
        ("zones x horizon", zones * horizon, MAX_TABLE_CELLS),
        ("sensors x horizon", sensors * horizon, MAX_TABLE_CELLS),
        ("zones x sensors x horizon", zones * sensors * horizon, MAX_VOLUME),
    ):
        if count > limit:
            raise InputError(f"the scenario is too large: {what} is {count:,}, and the limit is {limit:,}")
