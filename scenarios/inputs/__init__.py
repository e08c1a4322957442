"""Checks of what a caller gives: arrays, settings, paths and sizes."""
