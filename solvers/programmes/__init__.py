"""The integer programmes, and the process that builds and solves them. Nothing here imports Numba."""
