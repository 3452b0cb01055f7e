"""The stage that gives a search's factor and its band, over one halo or many."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from halolens.errors import InputError, warn
from halolens.halo import Halo
from halolens.limits.laboratory_events import LaboratoryEvents
from halolens.limits.lens_events import LensEvents
from halolens.limits.mass_functions import Mixture, mixture_of
from halolens.limits.sensitivity import Seen, Sensitivity
from halolens.numerics.bands import HANDFUL, QUANTILES, bands, quantile_coordinate
from halolens.numerics.noise import leave_each_out, remove_noise
from halolens.numerics.threads import map_chunks
from halolens.settings.searches import SearchSettings
from halolens.storage import variable
from halolens.units import Array

_ON_CIRCLES, _ON_SPHERES = 96, 216  # observers in each halo; the second is a cube
_WIMP_MASSES = (3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 30, 40, 50, 70, 100, 200, 500, 1000, 3000, 1e4)
_RESAMPLINGS = 100


def search_limits(
    name: str,
    search: SearchSettings,
    halos: Mapping[str, Halo],
    masses: Array | None = None,
    mass_function: Any = None,
    observers: str = "auto",
    threads: int | None = None,
) -> xr.Dataset:
    """How far each halo moves the search's limit, and the band over halos and observers.

    `observers` is "sphere", "solar_circle", or "auto" for the circle wherever there is a disc.
    """
    if mass_function is not None and search.kind != "microlensing":
        raise InputError(f"`mass_function` is for lenses, and {name} has none. Leave it out.")
    if masses is not None:
        _check_range(name, search, masses)
    if mass_function is None:
        mixture = Mixture.single(default_masses(search) if masses is None else masses)
    else:
        mixture = mixture_of(mass_function, masses, search.mass_range)
    sensitivity: Sensitivity = (
        LensEvents(search, mixture)
        if search.kind == "microlensing"
        else LaboratoryEvents(search, mixture.masses)
    )
    listed = list(halos.values())
    own = ["sphere" if halo.disc_axis is None else "solar_circle" for halo in listed]
    placements = own if observers == "auto" else [observers] * len(listed)
    count = _ON_SPHERES if "sphere" in placements else _ON_CIRCLES
    seen = map_chunks(
        lambda part: sensitivity.look(listed[part.start], count, placements[part.start]),
        len(listed),
        1,
        threads,
        None,
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        result = _factors(sensitivity, seen)
    by_mass = {"limit_standard": (sensitivity.limit, "limit in the standard halo")}
    for key, (values, meaning) in (by_mass | sensitivity.extras).items():
        unit = {"limit_standard": search.limit_unit, "rate_standard": "1/(t yr)"}.get(key, "1")
        result[key] = variable("mass", values, unit, meaning)
    result = result.assign_coords(
        mass=variable("mass", mixture.masses, search.mass_unit, "mass of the lens or the particle"),
        halo=variable("halo", list(halos), "1", "halo"),
        quantile=quantile_coordinate(),
    ).assign_attrs(
        search.model_dump(include={"kind", "citation", "standing", "caveat"}),
        search=name,
        title=search.title or name,
        halos="given halos",
        observers=" and ".join(sorted(set(placements))),
    )
    return with_limit(
        _without_the_unmeasured(result, sensitivity.too_few), result["limit_standard"].variable
    )


def with_limit(result: xr.Dataset, limit: xr.Variable) -> xr.Dataset:
    """With this as the standard limit, and the bands of the limit that follow."""
    result = result.assign(limit_standard=limit)
    for name in ("", "_rescaled"):
        band = result[f"factor{name}_band"]
        meaning = f"limit_standard times factor{name}_band"
        result[f"limit{name}_band"] = variable(
            band.dims, band.values * limit.values, limit.attrs["units"], meaning
        )
    return result


def default_masses(search: SearchSettings) -> Array:
    """Round numbers across the search's range."""
    low, high = search.mass_range
    if search.kind == "haloscope":  # its factor is the same at every mass
        return np.array([low, high])
    steps = np.array(_WIMP_MASSES) if search.kind == "recoil" else 10.0 ** (np.arange(-80, 41) / 4)
    return np.array([low, *steps[(steps > 1.01 * low) & (steps < high / 1.01)], high])


def is_in_range(search: SearchSettings, masses: Array) -> Array:
    low, high = search.mass_range
    return (masses >= low * (1 - 1e-4)) & (masses <= high * (1 + 1e-4))


def range_words(search: SearchSettings) -> str:
    return f"{search.mass_range[0]:g} to {search.mass_range[1]:g} {search.mass_unit}"


def _check_range(name: str, search: SearchSettings, masses: Array) -> None:
    if not (inside := is_in_range(search, masses)).all():
        raise InputError(
            f"`masses` has {masses[~inside][0]:g} {search.mass_unit}, and {name} can be trusted "
            f"only from {range_words(search)}. Give masses in that range."
        )


def _factors(sensitivity: Sensitivity, seen: list[Seen]) -> xr.Dataset:
    signal = np.stack([halo.signal for halo in seen], axis=1)  # (group, halo, observer, mass)
    density = np.stack([halo.density for halo in seen], axis=1)[..., None]
    whole, replicas = signal.sum(axis=0), leave_each_out(signal)
    fixed, power, bases = sensitivity.fixed_share, sensitivity.power, [halo.basis for halo in seen]
    views = {
        "": (whole, replicas, "as simulated"),
        "_rescaled": (
            whole / density.sum(axis=0),
            replicas / leave_each_out(density),
            "at the standard density",
        ),
    }
    result = xr.Dataset()
    for suffix, (values, others, how) in views.items():
        events = fixed + (1 - fixed) * values
        clean = remove_noise(events, fixed + (1 - fixed) * others, bases)
        factors, scale = clean.values.clip(0) ** -power, power / clean.values.mean(axis=(0, 1))
        own = clean.values + (np.nanmean(events, axis=1) - clean.values.mean(axis=1))[:, None]
        between = scale * clean.between if len(seen) > 1 else np.full(len(scale), np.nan)
        pooled = factors.reshape(-1, factors.shape[-1])
        bound = np.hypot(clean.between_bound, clean.within_bound)
        columns = {
            "": (
                ("halo", "mass"),
                np.median(own, axis=1).clip(0) ** -power,
                "median over observers of the limit over the standard",
            ),
            "_band": (
                ("quantile", "mass"),
                bands(pooled),
                "over halos and observers, less shot noise",
            ),
            "_band_error": (
                ("quantile", "mass"),
                _quantile_errors(factors, np.maximum(between, scale * clean.between_bound / 2)),
                "1σ error of each quantile, from the number of halos",
            ),
            "_noise": ("mass", scale * clean.noise, "relative shot noise that was taken out"),
            "_between": ("mass", between, "relative rms scatter between halos"),
            "_within": (
                "mass",
                scale * clean.within,
                "relative rms scatter from the Sun's place in one halo",
            ),
            "_between_bound": (
                "mass",
                scale * clean.between_bound + 0 * between,
                "what that between halos stays under, at 2σ",
            ),
            "_within_bound": (
                "mass",
                scale * clean.within_bound,
                "what that in one halo stays under, at 2σ",
            ),
            "_bound": ("mass", scale * bound, "what the whole scatter stays under, at 2σ"),
        }
        for name, (dims, data, meaning) in columns.items():
            result[f"factor{suffix}{name}"] = variable(dims, data, "1", f"{meaning}; {how}")
    # As measured, and as the standard halo expects: particles that are absent show no noise.
    spread = replicas.mean(axis=2).var(axis=0) * (len(replicas) - 1)
    counted = np.minimum(whole.mean(axis=1) ** 2 / spread, [halo.particles for halo in seen])
    return result.assign(
        effective_particles=variable(
            ("halo", "mass"), np.nan_to_num(counted), "1", "particles that effectively count"
        ),
        density_ratio=variable(
            "halo",
            density.sum(axis=0).mean(axis=(1, 2)),
            "1",
            "mean local density over the standard's",
        ),
    )


def _quantile_errors(factors: Array, between: Array) -> Array:
    """By resampling halos. A few halos hide their tails from that, so a Gaussian's is the floor."""
    halos, observers, _ = factors.shape
    draws = np.random.default_rng(0).multinomial(halos, np.full(halos, 1 / halos), _RESAMPLINGS)
    levels, errors = np.array(QUANTILES), []
    for column in factors.reshape(halos * observers, -1).T:
        order = np.argsort(column)
        ranks = np.cumsum(draws[:, order // observers], axis=1)
        places = [np.searchsorted(rank, levels * len(order)) for rank in ranks]
        errors.append(column[order][places].std(axis=0))
    density = np.exp(-(ndtri(levels) ** 2) / 2) / np.sqrt(2 * np.pi)
    gaussian = np.outer(np.sqrt(levels * (1 - levels) / halos) / density, between)
    return np.maximum(
        np.transpose(errors), gaussian * bands(factors.reshape(halos * observers, -1))
    )


def _without_the_unmeasured(result: xr.Dataset, too_few: str) -> xr.Dataset:
    """No number is better than one that rests on a handful of particles."""
    counted = result["effective_particles"]
    is_known = (counted.median("halo") >= HANDFUL) & np.isfinite(result["factor_band"][3])
    for name in result.data_vars:
        if str(name).startswith("factor"):
            result[name] = result[name].where(
                counted >= HANDFUL if "halo" in result[name].dims else is_known
            )
    if len(lost := result["mass"].values[~is_known.values]):
        span = f"at {lost[0]:.3g}" if len(lost) == 1 else f"from {lost[0]:.3g} to {lost[-1]:.3g}"
        warn(
            f"{result.attrs['title']} has no number {span} {result['mass'].units}: too few "
            f"particles are {too_few} to count there (under {HANDFUL} in a halo). A finer "
            "simulation would give one."
        )
    return result
