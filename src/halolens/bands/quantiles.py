"""The median and the 68% and 95% bands, as every result gives them."""

import numpy as np
import xarray as xr

from halolens.storage import variable
from halolens.units import Array

QUANTILES = (0.025, 0.16, 0.5, 0.84, 0.975)
LEVELS = ("lower95", "lower68", "median", "upper68", "upper95")  # their names in a table
HANDFUL = 10  # particles; a tail that rests on fewer is marked


def quantile_coordinate() -> xr.Variable:
    return variable("quantile", list(QUANTILES), "1", "quantile over observers")


def bands(values: Array, axis: int = 0) -> Array:
    """`QUANTILES` along `axis`, which becomes the first. ∞ counts as a value, and NaN does not."""
    ranked = np.sort(np.moveaxis(values, axis, 0), axis=0)  # NaN sorts last
    rank = np.ceil(np.multiply.outer(QUANTILES, (~np.isnan(ranked)).sum(axis=0))).astype(int) - 1
    return np.take_along_axis(ranked, rank.clip(0), axis=0)


def half_width(values: Array, axis: int = -1) -> Array:
    """Half the distance from the 16% to the 84% point: σ for a Gaussian, blind to heavy tails."""
    low, high = np.quantile(values, [0.16, 0.84], axis=axis)
    return (high - low) / 2
