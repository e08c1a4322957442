"""The integer programmes. `method` starts a process that builds and solves one, and that needs no Numba."""
