import os

from sweep.engine.kernels import load_all_kernels


def pytest_sessionstart(session):
    """Compile once and on all cores, rather than in each process that the tests start."""
    if "PYTEST_XDIST_WORKER" not in os.environ and not session.config.option.collectonly:
        load_all_kernels()
