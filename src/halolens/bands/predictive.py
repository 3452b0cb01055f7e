"""What an observer in one more galaxy would see, predicted from a few noisy simulations.

For observer j in halo h, the measured signal is modelled as

    S_hj = exp(μ + a_h) × (1 + wave_hj + rest_hj) + shot noise.

a_h is the halo's term, normal with variance τ². The wave is the quadrupole in the observer's place
(m = 2 round the solar ring), and the rest is all finer structure. The size of the shot noise in
each is measured by the jackknife. μ, τ and the variances of the wave and the rest are uncertain, so
they are drawn from their posteriors: this is the posterior predictive distribution of a
random-effects model (Gelman et al., Bayesian Data Analysis, §5.4).

With a single halo there is no τ, and the prediction is for an observer in that same halo.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from halolens.bands.jackknife import (
    degrees_of_freedom,
    fill_empty,
    jackknife_variance,
    noise_realisations,
)
from halolens.units import Array

DRAWS = 4096
# Standard deviations at which a posterior is tabulated, over the scatter that was measured.
_GRID = np.geomspace(1e-3, 300, 500)
_BOUND_LEVEL = 0.977  # 2σ, one-sided
_TINY = 1e-12  # a variance below any that matters
_TIE_DECIMALS = 9  # far above double precision's errors, and far below any scatter that matters
_LEAST_SHARE = 0.02  # of its halo's mean; noise can take an observer's shrunk signal below zero
# The prior's scale for the rest, over the wave. In the shipped halos the wave is the larger.
_REST_OVER_WAVE = 0.5


class Measured(NamedTuple):
    """One signal in one halo."""

    values: Array  # (observer,)
    replicas: Array  # (group, observer)
    modes: Array  # (observer, mode), from `wave_modes`
    resolution: float  # in any unit; the noise's variance goes as one over this


class Scatter(NamedTuple):
    """A relative rms: its posterior median, and what it stays under at 2σ."""

    estimate: float
    bound: float


class Prediction(NamedTuple):
    draws: Array  # (DRAWS,) of the signal, with no shot noise
    halo_medians: Array  # (halo,) over each one's observers
    between: Scatter  # of the halos' means; NaN for one halo
    within: Scatter  # of the observers in one halo
    whole: Scatter  # both together
    noise: float  # relative rms shot noise of one observer
    noise_dominates: bool  # then the draws are wider than the true scatter
    centre_error: float  # of the mean logarithm of the draws
    width_error: float  # of their standard deviation


class _Quantiles(NamedTuple):
    """For each draw, a number from 0 to 1 for each thing that is random."""

    between: Array
    wave: Array
    rest: Array
    observer: Array
    normal: Array
    spare: Array  # for the caller; see `independent_normals`


class _HaloTerm(NamedTuple):
    """For each draw."""

    mean: Array  # μ
    mean_variance: Array
    scatter: Array  # τ


class _Part(NamedTuple):
    """The wave or the rest, relative to the halo's mean."""

    deviation: Array  # (halo, observer), as measured
    noise: float  # the variance that shot noise alone gives it
    freedom: float

    @property
    def measured(self) -> float:
        return max(float(np.mean(self.deviation**2)), _TINY)


class _Shrunk(NamedTuple):
    """For each draw, the true part is `shrinkage` times the measured one, plus a normal error."""

    shrinkage: Array
    error_variance: Array
    variance: Array  # of the true part


def predict_signal(halos: Sequence[Measured]) -> Prediction:
    """Every halo needs the same number of observers, and a mean signal above zero."""
    filled = [fill_empty(halo.values, halo.replicas) for halo in halos]
    values = np.array([one for one, _ in filled])  # (halo, observer)
    replicas = np.stack([one for _, one in filled], axis=1)  # (group, halo, observer)
    means = values.mean(axis=1)
    replica_means = replicas.mean(axis=2).clip(_LEAST_SHARE * means)

    # One halo's jackknife is itself noisy, and largest where the signal is low. So it is pooled.
    resolution = np.array([halo.resolution for halo in halos])
    own_noise = jackknife_variance(replica_means) / means**2
    mean_noise = (np.mean(own_noise * resolution) / resolution).clip(_TINY)
    log_means = np.log(means) + mean_noise / 2  # noise lowers a logarithm by this, on average
    halo_term = _draw_halo_term(log_means, mean_noise)

    deviation = values / means[:, None] - 1
    noise = noise_realisations(replicas / replica_means[..., None])
    wave_part, rest_part = _split(deviation, noise, [halo.modes for halo in halos])
    is_population = len(halos) > 1
    wave = _shrink(wave_part, _quantiles().wave, is_population)
    rest_scale = _REST_OVER_WAVE * np.sqrt(np.median(wave.variance))
    rest = _shrink(rest_part, _quantiles().rest, is_population, rest_scale)

    # Each draw takes the place of one simulated observer, so the band keeps the measured shape.
    # Opposite observers have the same wave. Rounding errors must not decide which comes first.
    ranked = np.argsort(wave_part.deviation.round(_TIE_DECIMALS), axis=None, kind="stable")
    chosen = ranked[(_quantiles().observer * len(ranked)).astype(int)]
    pattern = wave.shrinkage * wave_part.deviation.flat[chosen]
    pattern += rest.shrinkage * rest_part.deviation.flat[chosen]
    pattern_error = wave.error_variance + rest.error_variance
    spread = np.sqrt(halo_term.scatter**2 + halo_term.mean_variance + pattern_error)
    log_draws = halo_term.mean + np.log((1 + pattern).clip(_LEAST_SHARE)) - pattern_error / 2
    log_draws += spread * ndtri(_quantiles().normal)

    typical_pattern = np.median(wave.shrinkage) * wave_part.deviation
    typical_pattern += np.median(rest.shrinkage) * rest_part.deviation
    within_variance = wave.variance + rest.variance
    whole_variance = within_variance + halo_term.scatter**2
    measured = wave_part.measured + (log_means.var(ddof=1) if is_population else 0.0)
    noise_in_it = wave_part.noise + (mean_noise.mean() if is_population else 0.0)
    return Prediction(
        draws=np.exp(log_draws.clip(-300, 300)),
        halo_medians=means * np.median(1 + typical_pattern, axis=1).clip(_LEAST_SHARE),
        between=_scatter(halo_term.scatter**2) if is_population else Scatter(np.nan, np.nan),
        within=_scatter(within_variance),
        whole=_scatter(whole_variance),
        noise=float(np.sqrt(np.mean(jackknife_variance(replicas) / means[:, None] ** 2))),
        noise_dominates=bool(noise_in_it > measured / 2),
        centre_error=float(np.sqrt(np.median(halo_term.mean_variance))),
        width_error=float(np.diff(np.quantile(np.sqrt(whole_variance), [0.16, 0.84]))[0] / 2),
    )


def independent_normals() -> Array:
    """A standard normal number for each draw, for an error that the simulations do not have."""
    return ndtri(_quantiles().spare)


@cache
def _quantiles() -> _Quantiles:
    """A Kronecker sequence, frac(n √prime): more even than random numbers.

    Every signal uses the same one, so a band is as smooth in mass as its data are.
    """
    steps = np.sqrt([2, 3, 5, 7, 11, 13])
    return _Quantiles(*(np.outer(steps, np.arange(1, DRAWS + 1)) % 1))


def _draw_halo_term(log_means: Array, noise: Array) -> _HaloTerm:
    """With weights w = 1/(τ² + noise), μ | τ is normal about Σwy/Σw with variance 1/Σw, and

        p(τ | y) ∝ p(τ) √(Πw / Σw) exp(−Σ w (y − μ)² / 2).

    The prior is Jeffreys's, p(τ) ∝ τ √Σw². With no noise the prediction is then Student's t, whose
    coverage is exact.
    """
    if len(log_means) == 1:
        return _HaloTerm(np.full(DRAWS, log_means[0]), np.full(DRAWS, noise[0]), np.zeros(DRAWS))
    scatter = _GRID * np.sqrt(log_means.var(ddof=1) + noise.mean())
    weights = 1 / (scatter[:, None] ** 2 + noise)  # (τ, halo)
    total_weight = weights.sum(axis=1)
    mean = weights @ log_means / total_weight
    chi_squared = (weights * (log_means - mean[:, None]) ** 2).sum(axis=1)
    log_likelihood = (np.log(weights).sum(axis=1) - np.log(total_weight) - chi_squared) / 2
    log_prior = np.log(scatter * np.sqrt((weights**2).sum(axis=1)))
    drawn = _draw_from(scatter, log_likelihood + log_prior, _quantiles().between)
    return _HaloTerm(
        mean=np.interp(drawn, scatter, mean),
        mean_variance=np.interp(drawn, scatter, 1 / total_weight),
        scatter=drawn,
    )


def _split(deviation: Array, noise: Array, modes: Sequence[Array]) -> tuple[_Part, _Part]:
    """The wave and the rest. `noise` is (realisation, halo, observer)."""
    wave = np.empty_like(deviation)
    wave_noise = np.empty_like(noise)
    for halo, columns in enumerate(modes):
        wave[halo] = deviation[halo] @ columns @ columns.T
        wave_noise[:, halo] = noise[:, halo] @ columns @ columns.T
    return _part(wave, wave_noise), _part(deviation - wave, noise - wave_noise)


def _part(deviation: Array, noise: Array) -> _Part:
    count = len(noise)
    freedom = degrees_of_freedom(noise.reshape(count, -1))
    # The noise's variance has an error too, from a sample `count` times as large.
    freedom = freedom * count / (count + 1)
    return _Part(deviation, max(float(np.mean(noise**2)), _TINY), float(freedom))


def _shrink(
    part: _Part, quantiles: Array, is_population: bool, prior_scale: float | None = None
) -> _Shrunk:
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
    variance = _draw_from(scatter, log_likelihood + log_prior, quantiles) ** 2
    gain = variance / (variance + part.noise)
    error_variance = gain * part.noise
    if is_population:  # another galaxy's part need not be as large as those that were measured
        return _Shrunk(
            gain * np.sqrt((variance + part.noise) / part.measured), error_variance, variance
        )
    # The error has a component along the measured pattern, which adds to its rms or takes from it.
    along = np.sqrt(error_variance / part.freedom) * ndtri(_quantiles().between)
    across = error_variance * max(1 - 1 / part.freedom, 0)
    return _Shrunk(gain, error_variance, (gain * np.sqrt(part.measured) + along) ** 2 + across)


def _draw_from(grid: Array, log_density: Array, quantiles: Array) -> Array:
    """These quantiles of a density that is tabulated on a grid even in the logarithm."""
    chance = np.exp(log_density - log_density.max()) * grid
    cumulative = np.cumsum(chance) - chance / 2
    return np.interp(quantiles, cumulative / chance.sum(), grid)


def _scatter(variances: Array) -> Scatter:
    estimate, bound = np.sqrt(np.quantile(variances, [0.5, _BOUND_LEVEL]))
    return Scatter(float(estimate), float(bound))
