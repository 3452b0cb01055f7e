"""The posteriors of the variances in `halolens.bands.predictive`, and draws from them."""

from functools import cache
from typing import NamedTuple

import numpy as np

from halolens.bands import draws
from halolens.units import Array

TINY = 1e-12  # a variance below any that matters
# Standard deviations at which a posterior is tabulated, over the scatter that was measured.
_GRID = np.geomspace(1e-3, 300, 500)


class HaloTerm(NamedTuple):
    """For each draw."""

    mean: Array  # μ
    mean_variance: Array
    scatter: Array  # τ


class Part(NamedTuple):
    """The quadrupole or the residual."""

    deviation: Array  # (halo, observer), as measured
    measured: float  # its variance
    noise: float  # the variance that shot noise alone gives it
    freedom: float


class Shrunk(NamedTuple):
    """For each draw, the true part is `shrinkage` times the measured one, plus a normal error."""

    shrinkage: Array
    error_variance: Array
    variance: Array  # of the true part
    typical_shrinkage: float  # the medians over draws
    typical_variance: float


def draw_halo_term(levels: Array, noise: Array) -> HaloTerm:
    """With weights w = 1/(τ² + noise), μ | τ is normal about Σwy/Σw with variance 1/Σw, and

        p(τ | y) ∝ p(τ) √(Πw / Σw) exp(−Σ w (y − μ)² / 2).

    The prior is Jeffreys's, p(τ) ∝ τ √Σw². With no noise the prediction is then Student's t, whose
    coverage is exact.
    """
    if len(levels) == 1:
        return HaloTerm(*(np.full(draws.DRAWS, value) for value in (levels[0], noise[0], 0.0)))
    scatter = _GRID * np.sqrt(levels.var(ddof=1) + noise.mean())
    weights = 1 / (scatter**2 + noise[:, None])  # (halo, τ)
    total_weight = weights.sum(axis=0)
    mean = levels @ weights / total_weight
    chi_squared = (weights * (levels[:, None] - mean) ** 2).sum(axis=0)
    log_likelihood = (np.log(weights).sum(axis=0) - np.log(total_weight) - chi_squared) / 2
    log_prior = np.log(scatter * np.sqrt((weights**2).sum(axis=0)))
    rising = _rising_draws(scatter, log_likelihood + log_prior, "between")
    order = draws.ranks("between")
    return HaloTerm(
        mean=np.interp(rising, scatter, mean)[order],
        mean_variance=np.interp(rising, scatter, 1 / total_weight)[order],
        scatter=rising[order],
    )


def shrink(
    part: Part, stream: str, is_population: bool, prior_scale: float | None = None
) -> Shrunk:
    """With true variance σ² and noise N, the measured variance is (σ² + N) χ²_ν / ν.

    Given σ, a measured value d has the true value g d ± √(g N), with g = σ²/(σ² + N): the Wiener
    filter. The prior on σ is Jeffreys's, or else half-Cauchy with `prior_scale`.
    """
    scatter = _GRID * np.sqrt(part.measured + part.noise)
    expected = scatter**2 + part.noise
    log_likelihood = -part.freedom / 2 * (np.log(expected) + part.measured / expected)
    if prior_scale is None:
        log_prior = np.log(scatter / expected)
    else:
        log_prior = -np.log1p((scatter / prior_scale) ** 2)
    rising = _rising_draws(scatter, log_likelihood + log_prior, stream)
    variance = rising[draws.ranks(stream)] ** 2
    gain = variance / (variance + part.noise)
    error_variance = gain * part.noise
    if is_population:  # another galaxy's part need not be as large as those that were measured
        shrinkage = gain * np.sqrt((variance + part.noise) / part.measured)
        middle = np.flatnonzero(draws.ranks(stream) == draws.DRAWS // 2)[0]  # both rise with σ
        return Shrunk(shrinkage, error_variance, variance, shrinkage[middle], variance[middle])
    # The error has a component along the measured pattern, which adds to its rms or takes from it.
    along = np.sqrt(error_variance / part.freedom) * draws.normal("between")
    across = error_variance * max(1 - 1 / part.freedom, 0)
    variance = (gain * np.sqrt(part.measured) + along) ** 2 + across
    return Shrunk(gain, error_variance, variance, np.median(gain), np.median(variance))


def _rising_draws(grid: Array, log_density: Array, stream: str) -> Array:
    """A stream's draws, sorted, from a density on a grid that is even in the logarithm."""
    probability = np.exp(log_density - log_density.max()) * grid
    cumulative = np.cumsum(probability) - probability / 2
    return np.interp(_sorted_quantiles(stream), cumulative / probability.sum(), grid)


@cache
def _sorted_quantiles(stream: str) -> Array:
    return np.sort(draws.uniform(stream))  # `np.interp` is far quicker on sorted values
