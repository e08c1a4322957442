"""Compiling: how kernels are made and cached, their records and random numbers, and all use of Numba."""
