"""Taking shot noise out of the scatter between one halo's observers, by shrinkage.

This serves the detectors' spectra and other signed quantities. A limit's band is a prediction, and
comes from `halolens.bands.predictive`.

The scatter is split into a part that is smooth in the observer's place, and the rest. Each is
shrunk until its variance is the measured one less the noise's. A part that fails an F-test against
the noise is dropped, and an upper bound takes its place.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from halolens.bands.jackknife import degrees_of_freedom, fill_empty, noise_realisations
from halolens.units import Array

_SIGNIFICANCE = 0.003  # the chance that noise alone passes the F-test: 3σ
_BOUND_SIGMAS = 2.0


class Denoised(NamedTuple):
    values: Array  # (observer, ...), with the noise's share of the scatter taken out
    bound: Array  # (...), the rms that the true scatter stays under, at 2σ


class _Variance(NamedTuple):
    """Of one part of the scatter, for each column."""

    shrinkage: Array  # multiplies the measured part
    upper_bound: Array


def remove_noise(values: Array, replicas: Array, smooth_modes: Array) -> Denoised:
    """`values` is (observer, ...), `replicas` (group, observer, ...), and `smooth_modes` their
    `wave_modes`."""
    shape = values.shape
    values, replicas = fill_empty(values, replicas)
    values = values.reshape(len(values), -1)
    noise = noise_realisations(replicas.reshape(len(replicas), *values.shape))

    mean = values.mean(axis=0)
    deviation = values - mean
    noise = noise - noise.mean(axis=1, keepdims=True)
    smooth_deviation = smooth_modes @ (smooth_modes.T @ deviation)
    smooth_noise = smooth_modes @ (smooth_modes.T @ noise)
    rest_deviation = deviation - smooth_deviation

    smooth = _estimate_variance(smooth_deviation, smooth_noise)
    rest = _estimate_variance(rest_deviation, noise - smooth_noise)
    cleaned = mean + smooth.shrinkage * smooth_deviation + rest.shrinkage * rest_deviation
    bound = np.sqrt(smooth.upper_bound + rest.upper_bound)
    return Denoised(cleaned.reshape(shape), bound.reshape(shape[1:]))


def _estimate_variance(deviation: Array, noise: Array) -> _Variance:
    """`deviation` is (observer, column), and `noise` is (realisation, observer, column).

    With measured variance T and noise variance N, the shrinkage is √((T − N)/T). T − N has the
    standard error √(2 N (N + 2 (T − N)) / ν), for ν degrees of freedom.
    """
    measured = np.mean(deviation**2, axis=0)
    noise_variance = np.mean(noise**2, axis=(0, 1))
    freedom = degrees_of_freedom(np.moveaxis(noise, -1, 0))
    excess = (measured - noise_variance).clip(0)
    with np.errstate(divide="ignore", invalid="ignore"):
        p_value = fdtrc(freedom, len(noise) * freedom, measured / noise_variance)
        shrinkage = np.where(p_value < _SIGNIFICANCE, np.sqrt(excess / measured), 0.0)
    error = np.sqrt(2 / freedom * noise_variance * (noise_variance + 2 * excess))
    return _Variance(shrinkage, excess + _BOUND_SIGMAS * error)
