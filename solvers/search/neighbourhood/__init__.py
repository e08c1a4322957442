"""The ways to change a plan: the moves of `sa`, those for field rules, the paper's own, and those of `ga`."""
