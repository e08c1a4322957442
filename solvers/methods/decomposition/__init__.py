"""Plans with a proven gap, by Lagrangian relaxation and branch and price. Start reading at `method`."""
