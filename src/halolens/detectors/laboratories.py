"""Every observer's detector signals with their errors, their bands, and shot noise's own band."""

import numpy as np
import xarray as xr

from halolens.bands.jackknife import jackknife_variance
from halolens.bands.quantiles import HANDFUL, bands, quantile_coordinate
from halolens.detectors.observers import (
    LocalParticles,
    Observers,
    warn_of_thin_spheres,
    warn_of_unsuitable_sun,
)
from halolens.detectors.signals import SIGNALS, Signals
from halolens.detectors.standard import StandardHalo
from halolens.detectors.tally import Binning, Tally
from halolens.detectors.true_bands import true_bands
from halolens.halo import Halo
from halolens.storage import axis_coordinate, variable
from halolens.targets import CIRCULAR_SPEED, sun_velocity
from halolens.units import DAYS_PER_YEAR, Array

_JACKKNIFE_GROUPS = 40  # for one observer's error, which has no other observers to average over
_MOCK_SPHERES = 400
_MOCKS_AT_ONCE = 50
_FASTEST_STANDARD = 1500.0  # km/s; an untruncated Maxwellian has nothing beyond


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
    warn_of_unsuitable_sun(halo, observers.pool(halo), circular_speed)
    local = observers.particles_of(halo)
    rows = local.rows
    pool = observers.pool(rows)
    members = observers.members(rows)
    warn_of_thin_spheres(members)
    binning = _binning_for(rows.velocity[pool], standard, circular_speed)
    signals = Signals(binning, standard, response, observers.volume)
    random = np.random.default_rng(0)

    def in_groups(velocity: Array, mass: Array, particle: Array) -> Tally:
        # Groups of random size, so that the jackknife sees the noise in the count as well.
        distinct, which = np.unique(particle, return_inverse=True)
        group = random.integers(_JACKKNIFE_GROUPS, size=len(distinct))[which]
        return binning.tally(velocity, mass, group, _JACKKNIFE_GROUPS)

    frames = observers.frames_at(observers.position)
    totals = []
    errors = []
    for frame, inside in zip(frames, members, strict=True):
        groups = in_groups(
            rows.velocity[inside] @ frame.T, rows.mass[inside], local.particle[inside]
        )
        totals.append(groups.total())
        errors.append(_jackknife_errors(signals, groups))
    spheres = Tally.joined(totals)

    # The pool, each particle in the frame of a Sun where it is, scaled to one mean sphere.
    own_frames = observers.frames_at(rows.position[pool])
    pool_velocity = np.einsum("nij,nj->ni", own_frames, rows.velocity[pool])
    pool_mass = rows.mass[pool]
    sphere_over_pool = spheres.mass.mean() / pool_mass.sum()
    pooled = in_groups(pool_velocity, pool_mass * sphere_over_pool, local.particle[pool])
    # A particle that comes back makes a sphere as noisy as one of fewer, heavier particles.
    repeats = _repeats(local, members)
    mock_count = sphere_over_pool * len(pool) / repeats
    mocks = _mock_spheres(binning, pool_velocity, pool_mass * repeats, mock_count, random)

    values = signals(spheres)
    noise_alone = signals(mocks)
    standard_values = signals(signals.standard_tally)
    pooled_values = signals(pooled.total())
    pooled_errors = _jackknife_errors(signals, pooled)
    denoised = true_bands(local, observers, members, signals)
    coordinates = signals.coordinates()
    coordinates |= {"quantile": quantile_coordinate(), "axis": axis_coordinate()}
    variables = {}
    for name, (dims, units, meaning) in SIGNALS.items():
        centre = pooled_values[name] if name == "modulation_phase" else None
        forms = {
            "": (("observer",), values[name], ""),
            "_error": (("observer",), np.array([e[name] for e in errors]), "; 1σ shot noise"),
            "_true_band": (("quantile",), denoised[name].band, "; over observers, less shot noise"),
            "_true_bound": ((), denoised[name].bound, "; rms that its true scatter stays under"),
            "_band": (("quantile",), _bands(values[name], centre), "; over observers"),
            "_noise_band": (
                ("quantile",),
                _bands(noise_alone[name], centre),
                "; from shot noise alone",
            ),
            "_pooled": ((), pooled_values[name][0], "; pooled over the shell or ring"),
            "_pooled_error": ((), pooled_errors[name], "; 1σ shot noise of the pooled value"),
            "_standard": ((), standard_values[name][0], "; in the standard halo"),
        }
        for suffix, (first, data, words) in forms.items():
            variables[name + suffix] = variable((*first, *dims), data, units, meaning + words)

    meaning = f"particles fast enough to count; under {HANDFUL}, do not trust the tail"
    for name, dims, speed in (
        ("n_above_v_min", SIGNALS["eta"][0], coordinates["v_min"].values),
        ("n_above_threshold", SIGNALS["limit_factor"][0], signals.threshold_speeds),
    ):
        in_spheres = signals.particles_above(spheres, speed) / repeats
        in_pool = signals.particles_above(pooled.total(), speed)[0] / _repeats(local, [pool])
        variables[name] = variable(("observer", *dims), in_spheres, "1", meaning)
        variables[f"{name}_pooled"] = variable(dims, in_pool, "1", meaning)
    vector = ("observer", "axis")
    sun = sun_velocity(circular_speed) @ frames
    variables["position"] = variable(vector, observers.position, "kpc", "observer's position")
    variables["sun_velocity"] = variable(vector, sun, "km/s", "velocity of the observer's Sun")
    return xr.Dataset(coords=coordinates, attrs={"observers": observers.placement}).assign(
        variables
    )


def _binning_for(velocity: Array, standard: StandardHalo, circular_speed: float) -> Binning:
    """Bins that hold these particles, and the standard halo as its own Sun sees it."""
    fastest = np.linalg.norm(velocity, axis=1).max()
    fastest = max(fastest, min(standard.escape_speed, _FASTEST_STANDARD))
    standard_sun = standard.lab_speed or standard.sun_speed
    return Binning.holding(fastest + max(standard_sun - circular_speed, 0), circular_speed)


def _repeats(local: LocalParticles, regions: list[Array]) -> float:
    """Rows for each distinct particle in these regions: 1, unless they are of a ring record."""
    distinct = sum(len(np.unique(local.particle[inside])) for inside in regions)
    return max(sum(map(len, regions)), 1) / max(distinct, 1)


def _mock_spheres(
    binning: Binning, velocity: Array, mass: Array, mean_count: float, random: np.random.Generator
) -> Tally:
    """Spheres that differ by shot noise alone: Poisson draws from the pool."""
    tallies = []
    for _ in range(_MOCK_SPHERES // _MOCKS_AT_ONCE):
        sphere = np.arange(_MOCKS_AT_ONCE).repeat(random.poisson(mean_count, _MOCKS_AT_ONCE))
        drawn = random.integers(len(mass), size=len(sphere))
        tallies.append(binning.tally(velocity[drawn], mass[drawn], sphere, _MOCKS_AT_ONCE))
    return Tally.joined(tallies)


def _jackknife_errors(signals: Signals, groups: Tally) -> dict[str, Array]:
    whole = signals(groups.total())
    replicas = signals(groups.leaving_each_out())
    errors = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        for name, value in whole.items():
            change = replicas[name] - value
            if name == "modulation_phase":
                change = _wrap(change)
            elif name.startswith("limit_factor"):  # by way of the rate, which stays finite
                change = value**2 * (1 / replicas[name] - 1 / value)
            errors[name] = np.sqrt(jackknife_variance(change))
    return errors


def _bands(values: Array, phase_centre: Array | None) -> Array:
    """Phases are unwrapped about their centre."""
    if phase_centre is not None:
        values = phase_centre + _wrap(values - phase_centre)
    return bands(values)


def _wrap(days: Array) -> Array:
    return (days + DAYS_PER_YEAR / 2) % DAYS_PER_YEAR - DAYS_PER_YEAR / 2
