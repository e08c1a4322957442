"""What all solvers' settings share."""

from typing import Any

from pydantic import Field

from scenarios.settings import Settings

MOST_ITERATIONS = 10**15  # Stands for no limit, and is still exact as a float.


class SolverSettings(Settings):
    time_limit: float | None = Field(None, gt=0, description="Seconds after which the best plan is returned.")

    def given(self) -> dict[str, Any]:
        """Stored ids were made before there were other operators, so the standard ones go unsaid."""
        return {
            key: value for key, value in super().given().items() if (key, value) != ("operators", "standard")
        }
