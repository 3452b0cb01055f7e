"""The detectors' bands over observers, with shot noise taken out."""

from typing import NamedTuple

import numpy as np

from halolens.bands.jackknife import GROUPS, jackknife_variance, wave_modes
from halolens.bands.noise import remove_noise
from halolens.bands.predictive import Measured, predict_signal
from halolens.bands.quantiles import HANDFUL, QUANTILES, bands
from halolens.detectors.observers import LocalParticles, Observers
from halolens.detectors.signals import SIGNALS, Signals
from halolens.detectors.tally import Tally
from halolens.numerics.sampling import sample_of
from halolens.units import DAYS_PER_YEAR, Array

_MOST_OBSERVERS = 200
_RADIANS_A_DAY = 2 * np.pi / DAYS_PER_YEAR


class TrueBand(NamedTuple):
    band: Array  # (quantile, ...)
    bound: Array  # (...), the rms that the true scatter stays under


class _Replicated(NamedTuple):
    values: Array  # (observer, ...)
    replicas: Array  # (group, observer, ...)


def true_bands(
    local: LocalParticles, observers: Observers, members: list[Array], signals: Signals
) -> dict[str, TrueBand]:
    """Those that set a limit have a search's band. The rest are shrunk towards their mean."""
    chosen = sample_of(len(members), _MOST_OBSERVERS)
    position = observers.position[chosen]
    found = _with_replicas(
        local, observers.frames_at(position), [members[i] for i in chosen], signals
    )
    waves = wave_modes(position)
    smooth_modes = wave_modes(position, with_dipoles=True)
    results = _modulation_bands(found, smooth_modes)
    for name, (values, replicas) in found.items():
        if name.startswith("limit_factor"):
            results[name] = _limit_band(values, replicas, waves)
        elif name in ("axion_snr", "axion_snr_rescaled"):
            results[name] = _predicted_band(values, replicas, waves)
        elif name not in results:
            cleaned = remove_noise(values, replicas, smooth_modes)
            results[name] = TrueBand(bands(cleaned.values.clip(0)), cleaned.bound)
    return results


def _with_replicas(
    local: LocalParticles, frames: Array, members: list[Array], signals: Signals
) -> dict[str, _Replicated]:
    by_observer = []
    for frame, inside in zip(frames, members, strict=True):
        velocity = local.rows.velocity[inside] @ frame.T
        groups = signals.binning.tally(
            velocity, local.rows.mass[inside], local.group[inside], GROUPS
        )
        by_observer.append(signals(Tally.joined([groups.total(), groups.leaving_each_out()])))
    found = {}
    for name in SIGNALS:
        stacked = np.stack([one[name] for one in by_observer], axis=1)
        found[name] = _Replicated(values=stacked[0], replicas=stacked[1:])
    return found


def _predicted_band(values: Array, replicas: Array, waves: Array) -> TrueBand:
    """Of one signal. It has none if under a handful of particles count, over all observers."""
    mean = np.nanmean(values) if np.isfinite(values).any() else np.nan
    if not 0 < mean < np.inf:
        return TrueBand(np.full(len(QUANTILES), mean), np.array(np.nan))
    if jackknife_variance(np.nanmean(replicas, axis=1)) > mean**2 / HANDFUL:
        return TrueBand(np.full(len(QUANTILES), np.nan), np.array(np.nan))
    prediction = predict_signal([Measured(values, replicas, waves, resolution=1.0)])
    return TrueBand(
        np.quantile(prediction.draws, QUANTILES), np.array(prediction.within.bound * mean)
    )


def _limit_band(values: Array, replicas: Array, waves: Array) -> TrueBand:
    """By way of the rate, one over the factor, which stays finite where there are no events."""
    shape = values.shape[1:]
    band = np.empty((len(QUANTILES), *shape))
    bound = np.empty(shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        for case in np.ndindex(shape):
            rate = _predicted_band(1 / values[..., *case], 1 / replicas[..., *case], waves)
            band[:, *case] = 1 / rate.band[::-1]
            bound[case] = rate.bound / rate.band[QUANTILES.index(0.5)] ** 2
    return TrueBand(band, bound)


def _modulation_bands(found: dict[str, _Replicated], smooth_modes: Array) -> dict[str, TrueBand]:
    """Noise inflates an amplitude, but not its cosine and sine parts. So those are cleaned."""

    def as_complex(amplitude: Array, phase: Array) -> Array:
        return amplitude * np.exp(1j * _RADIANS_A_DAY * np.nan_to_num(phase))

    amplitude = found["modulation_amplitude"]
    phase = found["modulation_phase"]
    values = as_complex(amplitude.values, phase.values)
    replicas = as_complex(amplitude.replicas, phase.replicas)
    cosine = remove_noise(values.real, replicas.real, smooth_modes)
    sine = remove_noise(values.imag, replicas.imag, smooth_modes)
    cleaned = cosine.values + 1j * sine.values
    bound = np.hypot(cosine.bound, sine.bound)
    centre = cleaned.mean(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):  # no modulation, no phase
        angle = np.angle(centre) % (2 * np.pi) + np.angle(cleaned / centre)
        phase_bound = bound / np.abs(centre) / _RADIANS_A_DAY
    return {
        "modulation_amplitude": TrueBand(bands(np.abs(cleaned)), bound),
        "modulation_phase": TrueBand(bands(angle / _RADIANS_A_DAY), phase_bound),
    }
