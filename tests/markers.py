"""Conditions that tests in several folders share."""

from importlib import metadata

import pytest

needs_cbc = pytest.mark.skipif(
    not metadata.version("pulp").startswith("3."), reason="PuLP 4 does not bundle CBC"
)
