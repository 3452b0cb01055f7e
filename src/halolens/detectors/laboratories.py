"""Every observer's detector signals with their errors, their bands, and shot noise's own band."""

import numpy as np
import xarray as xr

from halolens.detectors.observers import Observers, warn_of_thin_spheres, warn_of_unsuitable_sun
from halolens.detectors.signals import SIGNALS, Signals
from halolens.detectors.standard import StandardHalo
from halolens.detectors.tally import Binning, Tally
from halolens.detectors.true_bands import true_bands
from halolens.halo import Halo
from halolens.numerics.bands import HANDFUL, bands, quantile_coordinate
from halolens.storage import axis_coordinate, variable
from halolens.targets import CIRCULAR_SPEED, sun_velocity
from halolens.units import DAYS_PER_YEAR, Array

_JACKKNIFE_GROUPS = 40
_MOCK_SPHERES = 400
_MOCKS_AT_ONCE = 50


def measure_detectors(
    halo: Halo,
    observers: Observers,
    response: xr.Dataset,
    standard: StandardHalo,
    circular_speed: float = CIRCULAR_SPEED,
) -> xr.Dataset:
    """The content of `detectors.nc`.

    For each signal X: X and X_error by observer; X_true_band with X_true_bound, X_band and
    X_noise_band over observers; X_pooled; and X_standard.
    """
    random, pool = np.random.default_rng(0), observers.pool(halo)
    fastest = max(
        np.linalg.norm(halo.velocity[pool], axis=1).max(), min(standard.escape_speed, 1500)
    )
    warn_of_unsuitable_sun(halo, pool, circular_speed)
    # The bins must hold the standard halo as its own Sun sees it, too.
    fastest += max(standard.sun_speed - circular_speed, 0)
    binning = Binning.holding(fastest, circular_speed)
    signals = Signals(binning, standard, response, observers.volume)

    def in_groups(velocity: Array, mass: Array) -> Tally:
        # Groups of random size, so that the jackknife sees the noise in the count as well.
        group = random.integers(_JACKKNIFE_GROUPS, size=len(mass))
        return binning.tally(velocity, mass, group, _JACKKNIFE_GROUPS)

    frames = observers.frames_at(observers.position)
    totals, errors, members = [], [], observers.members(halo)
    warn_of_thin_spheres(members)
    for frame, inside in zip(frames, members, strict=True):
        groups = in_groups(halo.velocity[inside] @ frame.T, halo.mass[inside])
        totals.append(groups.total())
        errors.append(_jackknife_errors(signals, groups))
    spheres = Tally(*(np.concatenate(field) for field in zip(*totals, strict=True)))

    # The pool, each particle in the frame of a Sun where it is, scaled to one mean sphere.
    own_frames = observers.frames_at(halo.position[pool])
    velocity, mass = np.einsum("nij,nj->ni", own_frames, halo.velocity[pool]), halo.mass[pool]
    scale = spheres.mass.mean() / mass.sum()
    pooled = in_groups(velocity, mass * scale)
    mocks = _mock_spheres(binning, velocity, mass, scale * len(pool), random)

    values, noise, standard_values = (
        signals(spheres),
        signals(mocks),
        signals(signals.standard_tally),
    )
    pooled_values, pooled_errors = signals(pooled.total()), _jackknife_errors(signals, pooled)
    denoised = true_bands(halo, observers, members, signals)
    result = xr.Dataset(
        coords=signals.coordinates()
        | {"quantile": quantile_coordinate(), "axis": axis_coordinate()},
        attrs={"observers": observers.placement},
    )
    for name, (dims, units, meaning) in SIGNALS.items():
        centre = pooled_values[name] if name == "modulation_phase" else None
        forms = {
            "": (("observer",), values[name], ""),
            "_error": (("observer",), np.array([e[name] for e in errors]), "; 1σ shot noise"),
            "_true_band": (("quantile",), denoised[name][0], "; over observers, less shot noise"),
            "_true_bound": ((), denoised[name][1], "; rms that its true scatter stays under"),
            "_band": (("quantile",), _bands(values[name], centre), "; over observers"),
            "_noise_band": (("quantile",), _bands(noise[name], centre), "; from shot noise alone"),
            "_pooled": ((), pooled_values[name][0], "; pooled over the shell or ring"),
            "_pooled_error": ((), pooled_errors[name], "; 1σ shot noise of the pooled value"),
            "_standard": ((), standard_values[name][0], "; in the standard halo"),
        }
        for suffix, (first, data, words) in forms.items():
            result[name + suffix] = variable((*first, *dims), data, units, meaning + words)
    for suffix, first, tally in (("", ("observer",), spheres), ("_pooled", (), pooled.total())):
        for name, dims, speed in (
            ("n_above_v_min", SIGNALS["eta"][0], result["v_min"].values),
            ("n_above_threshold", SIGNALS["limit_factor"][0], signals.threshold_speeds),
        ):
            count = signals.particles_above(tally, speed)
            meaning = f"particles fast enough to count; under {HANDFUL}, do not trust the tail"
            result[name + suffix] = variable(
                (*first, *dims), count if first else count[0], "1", meaning
            )
    vector, sun = ("observer", "axis"), sun_velocity(circular_speed) @ frames
    return result.assign(
        position=variable(vector, observers.position, "kpc", "observer's position"),
        sun_velocity=variable(vector, sun, "km/s", "velocity of the observer's Sun"),
    )


def _mock_spheres(
    binning: Binning, velocity: Array, mass: Array, mean_count: float, random: np.random.Generator
) -> Tally:
    """Spheres that differ by shot noise alone: Poisson draws from the pool."""
    tallies = []
    for _ in range(_MOCK_SPHERES // _MOCKS_AT_ONCE):
        group = np.arange(_MOCKS_AT_ONCE).repeat(random.poisson(mean_count, _MOCKS_AT_ONCE))
        drawn = random.integers(len(mass), size=len(group))
        tallies.append(binning.tally(velocity[drawn], mass[drawn], group, _MOCKS_AT_ONCE))
    return Tally(*(np.concatenate(field) for field in zip(*tallies, strict=True)))


def _jackknife_errors(signals: Signals, groups: Tally) -> dict[str, Array]:
    whole, replicas = signals(groups.total()), signals(groups.leaving_each_out())
    errors = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        for name, value in whole.items():
            change = replicas[name] - value
            if name == "modulation_phase":
                change = _wrap(change)
            elif name.startswith("limit_factor"):  # by way of the rate, which stays finite
                change = value**2 * (1 / replicas[name] - 1 / value)
            errors[name] = np.sqrt(len(change) - 1) * change.std(axis=0)
    return errors


def _bands(values: Array, phase_centre: Array | None) -> Array:
    """Phases are unwrapped about their centre."""
    if phase_centre is not None:
        values = phase_centre + _wrap(values - phase_centre)
    return bands(values)


def _wrap(days: Array) -> Array:
    return (days + DAYS_PER_YEAR / 2) % DAYS_PER_YEAR - DAYS_PER_YEAR / 2
