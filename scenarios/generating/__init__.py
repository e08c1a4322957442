"""Scenarios that are made and not read: random ones, and what-if changes to a fleet."""
