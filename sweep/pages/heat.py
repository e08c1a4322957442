"""The weights as a picture with a pixel for each cell."""

import io
import math

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.image import imsave

from scenarios.model import Floats
from sweep.pages.rendering import png_address

_MOST_COLUMNS = 4000
_COLOURS = colormaps["Blues"]
_DARKEST = 0.85  # Leaves the marks on top easy to see.


def heat_image(weights: Floats) -> str:
    """The weights, zones x horizon, as a PNG in a `data:` URL, with a pixel for each cell.

    Shades go by the square root, or a few busy zones would leave all the others white. On a very long
    horizon, a pixel shows the heaviest of several intervals.
    """
    if (horizon := weights.shape[1]) > _MOST_COLUMNS:
        weights = np.maximum.reduceat(weights, np.arange(_MOST_COLUMNS) * horizon // _MOST_COLUMNS, axis=1)
    shades = np.sqrt(weights / (weights.max() or 1))
    imsave(buffer := io.BytesIO(), _COLOURS(shades * _DARKEST, bytes=True), format="png", origin="upper")
    return png_address(buffer.getvalue())


def heat_key(heaviest: float) -> list[tuple[float, str]]:
    """The picture's legend: weights from 0 to `heaviest`, each with its colour as `#rrggbb`."""
    shares = (0, 1 / 16, 1 / 4, 1 / 2, 1) if heaviest else (0,)
    return [(heaviest * share, to_hex(_COLOURS(math.sqrt(share) * _DARKEST))) for share in shares]
