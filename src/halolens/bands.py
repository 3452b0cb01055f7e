"""The median and the 68% and 95% bands, as every result gives them."""

import numpy as np
import xarray as xr

from halolens.storage import variable
from halolens.units import Array

QUANTILES = (0.025, 0.16, 0.5, 0.84, 0.975)


def quantile_coordinate() -> xr.Variable:
    return variable("quantile", list(QUANTILES), "1", "quantile over observers")


def bands(values: Array, axis: int = 0) -> Array:
    """`QUANTILES` along `axis`, which becomes the first. Each is a value seen, so ∞ is allowed."""
    return np.quantile(values, QUANTILES, axis=axis, method="inverted_cdf")


def half_width(values: Array, axis: int = -1) -> Array:
    """Half the distance from the 16% to the 84% point: σ for a Gaussian, blind to heavy tails."""
    low, high = np.quantile(values, [0.16, 0.84], axis=axis)
    return (high - low) / 2
