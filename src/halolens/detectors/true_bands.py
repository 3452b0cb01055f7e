"""The detectors' bands: what one more observer in the same halo would see, with no shot noise."""

from typing import NamedTuple

import numpy as np

from halolens.bands.draws import DRAWS
from halolens.bands.jackknife import leave_each_out, quadrupole_modes
from halolens.bands.predictive import Measured, predict_signal, predict_signed
from halolens.bands.quantiles import HANDFUL, QUANTILES, estimate_and_bound, quantiles_of
from halolens.detectors.earth import RADIANS_A_DAY
from halolens.detectors.sample import LocalParticles
from halolens.detectors.signals import SIGNALS, Signals, modulation, nearest_to
from halolens.numerics.sampling import sample_of
from halolens.units import Array

_MOST_OBSERVERS = 200
_SMOOTHING = 2.0  # bins; the σ of the window over which a spectrum's widths are averaged
_MEDIAN = QUANTILES.index(0.5)


class TrueBand(NamedTuple):
    band: Array  # (quantile, ...)
    bound: Array  # (...), the rms that the true scatter stays under


class _Predicted(NamedTuple):
    draws: Array  # (draw, ...)
    bound: Array


def true_bands(local: LocalParticles, signals: Signals) -> dict[str, TrueBand]:
    """For each of `SIGNALS`."""
    observers = local.spheres.observers
    chosen = sample_of(len(observers), _MOST_OBSERVERS)
    laboratories = local.laboratories(chosen)
    by_group = signals.sums(laboratories)
    totals = {name: sums.sum(axis=0) for name, sums in by_group.items()}
    left_out = {name: leave_each_out(sums) for name, sums in by_group.items()}
    values, replicas = signals(totals), signals(left_out)
    modes = quadrupole_modes(observers.position[chosen])

    results = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        for name in values:
            if name.startswith("limit_factor"):  # by way of the rate, which stays finite
                rate = _predict(1 / values[name], 1 / replicas[name], modes)
                band = 1 / quantiles_of(rate.draws)[::-1]
                results[name] = TrueBand(band, rate.bound * band[_MEDIAN] ** 2)
            elif not name.startswith("modulation"):
                found = _predict(values[name], replicas[name], modes)
                if len(SIGNALS[name][0]) == 1:
                    found = _with_smooth_width(found, is_signed=False)
                results[name] = TrueBand(quantiles_of(found.draws), found.bound)
        # Noise inflates an amplitude, but not its cosine and sine parts. So those are predicted.
        parts = []
        for part in ("cosine", "sine"):
            whole, partial = (
                sums[part] / sums["density"][..., None] for sums in (totals, left_out)
            )
            found = _predict(whole, partial, modes, is_signed=True)
            parts.append(_with_smooth_width(found, is_signed=True))
        cosine, sine = parts
        amplitude, phase = modulation_bands(cosine.draws, sine.draws)
        bound = np.hypot(cosine.bound, sine.bound)
        phase_bound = bound / amplitude[_MEDIAN] / RADIANS_A_DAY
    results["modulation_amplitude"] = TrueBand(amplitude, bound)
    results["modulation_phase"] = TrueBand(phase, phase_bound)

    frame, table = signals.tables["events"]
    particles = laboratories.sample(frame).effective_particles(table.reshape(len(table), -1))
    particles = particles.reshape(table.shape[1:])
    for name in ("limit_factor", "limit_factor_rescaled"):  # as for a search, few give no number
        for stored in results[name]:
            stored[..., (particles > 0) & (particles < HANDFUL)] = np.nan
    return results


def modulation_bands(cosine: Array, sine: Array) -> tuple[Array, Array]:
    """From draws of the two parts (draw, v_min), the bands of the amplitude and of the phase."""
    amplitude, phase = modulation(cosine, sine)
    _, typical_phase = modulation(np.median(cosine, axis=0), np.median(sine, axis=0))
    unwrapped = nearest_to(typical_phase, phase)
    return quantiles_of(amplitude), quantiles_of(unwrapped)


def _predict(values: Array, replicas: Array, modes: Array, is_signed: bool = False) -> _Predicted:
    """`values` is (observer, ...), and `replicas` is (group, observer, ...)."""
    shape = values.shape[1:]
    drawn = np.zeros((*shape, DRAWS))
    bound = np.zeros(shape)
    for case in np.ndindex(shape):
        own = values[:, *case]
        known = own[np.isfinite(own)]
        if not len(known):
            drawn[case] = bound[case] = np.nan
        elif known.any():
            one = np.ones(1)
            measured = Measured(own[None], replicas[:, None, :, *case], modes[None], one, one > 0)
            prediction = predict_signed(measured) if is_signed else predict_signal(measured)
            drawn[case] = prediction.draws
            unit = 1 if is_signed else known.mean()
            bound[case] = unit * estimate_and_bound(prediction.within_variance)[1]
    return _Predicted(np.moveaxis(drawn, -1, 0), bound)


def _with_smooth_width(spectrum: _Predicted, is_signed: bool) -> _Predicted:
    """Each bin's draws, stretched so that each quantile lies as far out as is typical near it.

    One halo fixes a bin's scatter only to a factor of two, and neighbouring bins would differ by
    that much for no physical reason. For a signal above zero, its logarithm is stretched.
    """
    drawn = spectrum.draws.copy() if is_signed else np.log(spectrum.draws)
    band = quantiles_of(drawn)
    bins = np.flatnonzero((np.diff(band, axis=0) > 0).all(axis=0))  # those with any signal
    offsets = band[:, bins] - band[_MEDIAN, bins]
    window = np.exp(-((np.subtract.outer(bins, bins) / _SMOOTHING) ** 2) / 2)
    log_sizes = np.log(np.abs(offsets), out=np.zeros_like(offsets), where=offsets != 0)
    smooth = np.sign(offsets) * np.exp(log_sizes @ window / window.sum(axis=0))
    for number, shifts in zip(bins, (smooth - offsets).T, strict=True):
        drawn[:, number] += np.interp(drawn[:, number], band[:, number], shifts)
    bound = spectrum.bound.copy()
    bound[bins] *= np.ptp(smooth, axis=0) / np.ptp(offsets, axis=0)
    return _Predicted(drawn if is_signed else np.exp(drawn), bound)
