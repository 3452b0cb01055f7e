"""What an observer in one more galaxy would see, predicted from a few noisy simulations.

For observer j in halo h, a signal that is above zero is modelled as

    S_hj = exp(μ + a_h) × (1 + quadrupole_hj + residual_hj) + shot noise,

and one of either sign as S_hj = μ + a_h + quadrupole_hj + residual_hj + shot noise.

a_h is the halo's term, normal with variance τ². The quadrupole is that in the observer's position
(m = 2 round the solar ring), and the residual is all finer structure. The size of the shot noise in
each is measured by the jackknife. μ, τ and the other two variances are uncertain, so they are drawn
from their posteriors: this is the posterior predictive distribution of a random-effects model
(Gelman et al., Bayesian Data Analysis, §5.4).

With a single halo there is no τ, and the prediction is for an observer in that same halo.
"""

from typing import NamedTuple

import numpy as np

from halolens.bands import draws
from halolens.bands.jackknife import (
    degrees_of_freedom,
    fill_empty,
    jackknife_variance,
    noise_realisations,
)
from halolens.bands.posteriors import TINY, HaloTerm, Part, Shrunk, draw_halo_term, shrink
from halolens.units import Array

_TIE_DECIMALS = 9  # far above double precision's errors, and far below any scatter that matters
_LEAST_SHARE = 0.02  # of its halo's mean; noise can take an observer's shrunk signal below zero
# The prior's scale for the residual, over the quadrupole, which is the larger in the shipped halos.
_RESIDUAL_OVER_QUADRUPOLE = 0.5


class Measured(NamedTuple):
    """One signal, in halos that have the same number of observers."""

    values: Array  # (halo, observer)
    replicas: Array  # (group, halo, observer)
    modes: Array  # (halo, observer, mode), from `quadrupole_modes`
    resolution: Array  # (halo,), in any unit; the noise's variance goes as one over this
    is_used: Array  # which of all the halos these are; a draw's meaning must not depend on that


class Prediction(NamedTuple):
    """Scatters are relative for a signal above zero, and in the signal's unit for a signed one."""

    draws: Array  # (draw,) of the signal, with no shot noise
    halo_medians: Array  # (halo,) over each one's observers
    between_variance: Array  # (draw,) of the halos' means; zero for one halo
    within_variance: Array  # (draw,) of the observers in one halo
    mean_variance: Array  # (draw,) of μ
    noise: float  # rms shot noise of one observer
    noise_dominates: bool  # then the draws are wider than the true scatter, on average


class _Fit(NamedTuple):
    """The model, fitted to the halos' levels and to the observers' deviations from those."""

    halo_term: HaloTerm
    pattern: Array  # (draw,), the quadrupole and the residual of one simulated observer
    pattern_error: Array  # (draw,), its variance
    typical_pattern: Array  # (halo, observer)
    scores: Array  # (draw,); see `_scores`
    within_variance: Array
    noise_dominates: bool

    @property
    def level(self) -> Array:
        """(draw,): μ + a, with all the normal errors."""
        term = self.halo_term
        spread = np.sqrt(term.scatter**2 + term.mean_variance + self.pattern_error)
        return term.mean + spread * draws.normal("error")


def predict_signal(measured: Measured) -> Prediction:
    """Every halo needs a mean signal above zero."""
    values, replicas = fill_empty(measured.values, measured.replicas)
    means = values.mean(axis=1)
    replica_means = replicas.mean(axis=2).clip(_LEAST_SHARE * means)
    level_noise = _pooled_noise(replica_means / means, measured.resolution)
    log_means = np.log(means) + level_noise / 2  # noise lowers a logarithm by this, on average
    deviation = values / means[:, None] - 1
    noise = noise_realisations(replicas / replica_means[..., None])
    fit = _fit(log_means, level_noise, replica_means / means, deviation, noise, measured)

    log_draws = fit.level + np.log((1 + fit.pattern).clip(_LEAST_SHARE)) - fit.pattern_error / 2
    return Prediction(
        draws=draws.in_order_of(fit.scores, np.exp(log_draws.clip(-300, 300))),
        halo_medians=means * np.median(1 + fit.typical_pattern, axis=1).clip(_LEAST_SHARE),
        between_variance=fit.halo_term.scatter**2,
        within_variance=fit.within_variance,
        mean_variance=fit.halo_term.mean_variance,
        noise=float(np.sqrt(np.mean(jackknife_variance(replicas) / means[:, None] ** 2))),
        noise_dominates=fit.noise_dominates,
    )


def predict_signed(measured: Measured) -> Prediction:
    """For a signal that may be zero or negative. It must not be zero for every observer."""
    values, replicas = fill_empty(measured.values, measured.replicas)
    unit = np.sqrt(np.mean(values**2))  # the fit's smallest variance is for numbers near 1
    values, replicas = values / unit, replicas / unit
    means = values.mean(axis=1)
    replica_means = replicas.mean(axis=2)
    level_noise = _pooled_noise(replica_means, measured.resolution)
    noise = noise_realisations(replicas - replica_means[..., None])
    fit = _fit(means, level_noise, replica_means, values - means[:, None], noise, measured)
    return Prediction(
        draws=unit * draws.in_order_of(fit.scores, fit.level + fit.pattern),
        halo_medians=unit * (means + np.median(fit.typical_pattern, axis=1)),
        between_variance=(unit * fit.halo_term.scatter) ** 2,
        within_variance=unit**2 * fit.within_variance,
        mean_variance=unit**2 * fit.halo_term.mean_variance,
        noise=float(unit * np.sqrt(np.mean(jackknife_variance(replicas)))),
        noise_dominates=fit.noise_dominates,
    )


def _pooled_noise(level_replicas: Array, resolution: Array) -> Array:
    """(halo,). One halo's jackknife is itself noisy, and largest where the signal is low."""
    own_noise = jackknife_variance(level_replicas)
    return (np.mean(own_noise * resolution) / resolution).clip(TINY)


def _fit(
    levels: Array,
    level_noise: Array,
    level_replicas: Array,
    deviation: Array,
    noise: Array,
    measured: Measured,
) -> _Fit:
    """`deviation` is (halo, observer), and its `noise` is (realisation, halo, observer)."""
    is_population = len(levels) > 1
    halo_term = draw_halo_term(levels, level_noise)
    quadrupole_part, residual_part = _split(deviation, noise, measured.modes)
    quadrupole = shrink(quadrupole_part, "quadrupole", is_population)
    residual_scale = _RESIDUAL_OVER_QUADRUPOLE * np.sqrt(quadrupole.typical_variance)
    residual = shrink(residual_part, "residual", is_population, residual_scale)

    # Each draw takes the place of one simulated observer, so the band keeps the measured shape.
    # Opposite observers have the same quadrupole. Rounding must not decide which comes first.
    ranked = np.argsort(quadrupole_part.deviation.round(_TIE_DECIMALS), axis=None, kind="stable")
    chosen = ranked[draws.choice("pattern", len(ranked))]
    parts: list[tuple[Part, Shrunk]] = [(quadrupole_part, quadrupole), (residual_part, residual)]
    pattern = sum(shrunk.shrinkage * part.deviation.ravel()[chosen] for part, shrunk in parts)
    typical_pattern = sum(shrunk.typical_shrinkage * part.deviation for part, shrunk in parts)

    variance = quadrupole_part.measured + (levels.var(ddof=1) if is_population else 0.0)
    noise_in_it = quadrupole_part.noise + (level_noise.mean() if is_population else 0.0)
    return _Fit(
        halo_term,
        np.asarray(pattern),
        quadrupole.error_variance + residual.error_variance,
        np.asarray(typical_pattern),
        _scores(levels, level_replicas, np.asarray(typical_pattern), measured.is_used),
        quadrupole.variance + residual.variance,
        noise_dominates=bool(noise_in_it > variance / 2),
    )


def _split(deviation: Array, noise: Array, modes: Array) -> tuple[Part, Part]:
    """The quadrupole and the residual."""
    both = np.concatenate([deviation[None], noise]).transpose(1, 0, 2)
    projected = (both @ modes @ modes.transpose(0, 2, 1)).transpose(1, 0, 2)
    quadrupole, quadrupole_noise = projected[0], projected[1:]
    residual = _part(deviation - quadrupole, noise - quadrupole_noise)
    return _part(quadrupole, quadrupole_noise), residual


def _part(deviation: Array, noise: Array) -> Part:
    count = len(noise)
    noise = noise.reshape(count, -1)
    # The noise's variance has an error too, from a sample `count` times as large.
    freedom = degrees_of_freedom(noise) * count / (count + 1)
    measured = max(float(np.mean(deviation**2)), TINY)
    return Part(deviation, measured, max(float(np.vdot(noise, noise) / noise.size), TINY), freedom)


def _scores(levels: Array, level_replicas: Array, pattern: Array, is_used: Array) -> Array:
    """(draw,): how high each draw's galaxy and observer stand in this signal.

    The galaxy is a fixed random blend of the halos, and the observer a fixed one of theirs. Dealing
    the predicted values out in this order leaves the band as it is, and gives any two signals the
    correlation that they have in the simulations. A single halo's level varies by its noise alone.
    """
    all_patterns = np.zeros((len(is_used), pattern.shape[1]))
    all_patterns[is_used] = pattern
    halo = draws.choice("halo", len(is_used))
    observer = draws.choice("observer", pattern.shape[1])
    if len(levels) == 1:
        return draws.blend(noise_realisations(level_replicas)[:, 0]) + all_patterns[halo, observer]
    deviations = np.zeros(len(is_used))
    deviations[is_used] = levels - levels.mean()
    return draws.blend(deviations) + all_patterns[halo, observer]
