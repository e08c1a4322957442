"""A plan that is edited in place: its score, what it counts under field rules, and its repair."""
