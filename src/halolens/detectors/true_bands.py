"""The detectors' bands over observers, with shot noise taken out."""

import numpy as np

from halolens.detectors.observers import Observers
from halolens.detectors.signals import SIGNALS, Signals
from halolens.detectors.tally import Tally
from halolens.halo import Halo
from halolens.numerics.bands import bands
from halolens.numerics.noise import GROUPS, deal_groups, remove_noise, smooth_basis
from halolens.numerics.sampling import sample_of
from halolens.units import DAYS_PER_YEAR, Array

_MOST_OBSERVERS = 200
_RADIANS_A_DAY = 2 * np.pi / DAYS_PER_YEAR


def true_bands(
    halo: Halo, observers: Observers, members: list[Array], signals: Signals
) -> dict[str, tuple[Array, Array]]:
    """For each signal: its band, and the rms that its true scatter stays under."""
    chosen, group = sample_of(len(members), _MOST_OBSERVERS), deal_groups(len(halo))
    position, rows = observers.position[chosen], []
    for frame, inside in zip(
        observers.frames_at(position), (members[i] for i in chosen), strict=True
    ):
        velocity, mass = halo.velocity[inside] @ frame.T, halo.mass[inside]
        groups = signals.binning.tally(velocity, mass, group[inside], GROUPS)
        both = zip(groups.total(), groups.leaving_each_out(), strict=True)
        rows.append(signals(Tally(*map(np.concatenate, both))))
    # Each is (the whole and then each replica, observer, ...).
    found = {name: np.stack([row[name] for row in rows], axis=1) for name in SIGNALS}
    basis = smooth_basis(position)

    def denoise(values: Array) -> tuple[Array, Array]:
        cleaned = remove_noise(values[:1], values[1:, None], [basis])
        return cleaned.values[0], cleaned.within_bound

    results = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        for name, values in found.items():
            if name.startswith("limit_factor"):  # by way of the rate, which stays finite
                rate, bound = denoise(1 / values)
                results[name] = bands(1 / rate.clip(0)), bound / rate.mean(axis=0) ** 2
            elif not name.startswith("modulation"):
                cleaned, bound = denoise(values)
                results[name] = bands(cleaned.clip(0)), bound
        # Noise inflates an amplitude, but not its two components.
        angle = _RADIANS_A_DAY * np.nan_to_num(found["modulation_phase"])
        (x, x_bound), (y, y_bound) = (
            denoise(found["modulation_amplitude"] * f(angle)) for f in (np.cos, np.sin)
        )
        wave, bound = x + 1j * y, np.hypot(x_bound, y_bound)
        centre = wave.mean(axis=0)
        days = (np.angle(centre) % (2 * np.pi) + np.angle(wave / centre)) / _RADIANS_A_DAY
        results["modulation_amplitude"] = bands(np.abs(wave)), bound
        results["modulation_phase"] = bands(days), bound / np.abs(centre) / _RADIANS_A_DAY
    return results
