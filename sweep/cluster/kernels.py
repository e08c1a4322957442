"""Compile every built-in solver as a machine is set up, so that its workers do not each do so at once."""

from solvers.registry import METHODS
from sweep.display import compile_notice
from sweep.engine.runner import load_kernels
from sweep.spec.grid import SolverPoint

if __name__ == "__main__":
    with compile_notice():
        load_kernels([SolverPoint(method, "{}") for method in METHODS])
