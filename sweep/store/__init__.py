"""The result folder. `docs/results.md` describes its format."""
