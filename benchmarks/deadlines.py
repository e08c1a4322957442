"""The longest that each method took past its time limit, on scenarios that it cannot finish."""

import time

import scenarios
import solvers
from benchmarks.measuring import header, row, size_name

SIZES = ((20, 10, 12), (50, 20, 12), (300, 200, 12), (100, 50, 500), (2000, 500, 100), (2000, 1500, 2000))
LIMITS = (0.1, 1.5)
VARIANTS: tuple[dict[str, object], ...] = (
    *({"method": method} for method in ("decomposition", "greedy", "random", "sa", "ga", "milp")),
    {"method": "milp", "formulation": "paper"},
    {"method": "sa", "init": "greedy", "candidates": 1000},
    {"method": "ga", "init": "greedy", "population": 500, "mutation_rate": 1},
)


def main() -> None:
    header("settings", "seconds past the limit", "at", "and with checking the plan")
    made = {size: scenarios.generate(*size) for size in SIZES}
    for settings in VARIANTS:
        overruns = []
        for size in SIZES:
            for limit in LIMITS:
                scenario = made[size].replace()
                started = time.perf_counter()
                try:
                    result = solvers.solve(scenario, time_limit=limit, **settings)
                except scenarios.InputError:  # Too large for the integer programme.
                    continue
                in_all = time.perf_counter() - started
                overruns.append((result.seconds - limit, f"{size_name(size)}, {limit:g} s", in_all - limit))
        (seconds, place, _) = max(overruns)
        checked = max(overrun[2] for overrun in overruns)
        row(
            ", ".join(f"{key} = {value}" for key, value in settings.items()),
            f"{seconds:.2f}",
            place,
            f"{checked:.2f}",
        )
