"""Hands runs to workers and collects what they finish."""
