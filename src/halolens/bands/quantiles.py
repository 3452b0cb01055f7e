"""The median and the 68% and 95% bands, as every result gives them."""

import numpy as np
import xarray as xr

from halolens.storage import variable
from halolens.units import Array

QUANTILES = (0.025, 0.16, 0.5, 0.84, 0.975)
LEVELS = ("lower95", "lower68", "median", "upper68", "upper95")  # their names in a table
_BOUND_LEVEL = 0.977  # 2σ, one-sided
HANDFUL = 10  # particles; a tail that rests on fewer is marked


def quantile_coordinate() -> xr.Variable:
    return variable("quantile", list(QUANTILES), "1", "quantile over observers")


def bands(values: Array, axis: int = 0) -> Array:
    """`QUANTILES` along `axis`, which becomes the first. ∞ counts as a value, and NaN does not."""
    ranked = np.sort(np.moveaxis(values, axis, 0), axis=0)  # NaN sorts last
    rank = np.ceil(np.multiply.outer(QUANTILES, (~np.isnan(ranked)).sum(axis=0))).astype(int) - 1
    return np.take_along_axis(ranked, rank.clip(0), axis=0)


def quantiles_of(draws: Array) -> Array:
    """`QUANTILES` of draws (draw, ...), interpolated between them. A sort is the quickest way."""
    ranked = np.sort(np.moveaxis(draws, 0, -1))
    below, share = np.divmod(np.array(QUANTILES) * (len(draws) - 1), 1)
    lower, upper = (ranked[..., index.astype(int)] for index in (below, below + 1))
    with np.errstate(invalid="ignore"):  # between two infinite draws
        return np.moveaxis(np.where(upper > lower, lower + share * (upper - lower), upper), -1, 0)


def estimate_and_bound(variances: Array) -> Array:
    """From draws of a variance: the median of the rms, and what the rms stays under at 2σ."""
    return np.sqrt(np.quantile(variances, [0.5, _BOUND_LEVEL]))


def half_width(values: Array, axis: int = -1) -> Array:
    """Half the distance from the 16% to the 84% point: σ for a Gaussian, blind to heavy tails."""
    low, high = np.quantile(values, [0.16, 0.84], axis=axis)
    return (high - low) / 2
