"""A scenario as the arrays that compiled code reads: limits, mask, rows, routes and footprints."""
