"""Pricing: one sensor's most profitable schedule, when every cell has a profit of its own.

It is a resource-constrained shortest path problem. `graph` turns the sensor's limits into nodes and arcs, and
`dynamic_programme` finds the best path. Limits too large for the graph are relaxed with Lagrange multipliers
(`schedule`). Then `alternation` and the `pool` give a good schedule that keeps them, and a beam of labels
(`labels`) looks for a better one and bounds the best. `sizing` chooses among these for each sensor.
"""
