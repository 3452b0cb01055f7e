"""The library's front door: from particles to measured and predicted signals, with no workflow."""

import os
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from halolens.errors import InputError
from halolens.geometry import Target
from halolens.halo import Halo
from halolens.lensing.experiments import run_experiments, warn_of_few_particles
from halolens.lensing.lenses import Lenses
from halolens.lensing.predict import Velocities, predict
from halolens.lensing.statistics import summarise_errors, summarise_inference
from halolens.models.fitting import fit_models
from halolens.models.shape import measure_shape
from halolens.models.structure import describe_structure
from halolens.models.table import PARAMETERS, models_from_dataset
from halolens.snapshots.reading import cut_halo, read_files
from halolens.snapshots.scales import BASE_UNITS, Scale
from halolens.snapshots.snapshot import Block, ReadOptions, Snapshot
from halolens.snapshots.via_pynbody import from_pynbody
from halolens.units import strip

_OPTION_UNITS = {
    "particle_mass": "Msun",
    "centre": "kpc",
    "bulk_velocity": "km/s",
    "keep_radius": "kpc",
}


def read_snapshot(source: str | os.PathLike | Any, **options: Any) -> Halo:
    """The main halo in a file, or in a loaded pynbody snapshot with the units that it carries.

    `options` are the keys of a `halos` entry in the config: `units`, `particle_mass`,
    `particle_types`, `columns`, `centre`, `refine_centre`, `bulk_velocity`, `disc_axis` and
    `keep_radius`.
    """
    if isinstance(source, str | os.PathLike):
        return read_files([os.fspath(source)], _read_options(options))
    if not hasattr(source, "families"):
        raise InputError("`source` is neither a path nor a pynbody snapshot. Give one of those.")
    return cut_halo(from_pynbody(source), _read_options(options))


def halo_from_arrays(position: Any, velocity: Any, mass: Any, **options: Any) -> Halo:
    """The main halo among these particles: centred, at rest, and checked for absurd units.

    Args:
        position, velocity: (particle, 3); astropy quantities, or numbers in kpc and km/s.
        mass: one, or one for each particle; a quantity, or Msun.
        options: as for `read_snapshot`.
    """
    checked = Halo(position, velocity, mass)
    snapshot = Snapshot(
        name="the arrays",
        format="arrays",
        types={"all": [Block(checked.position, checked.velocity, checked.mass)]},
        dark=["all"],
        scales={kind: Scale(1.0, origin="the caller") for kind in BASE_UNITS},
    )
    return cut_halo(snapshot, _read_options(options))


def analyse(
    halo: Halo,
    target: Target | None = None,
    *,
    steps: int = 12,
    lens_mass: Any = 1.0,
    threshold: float = 1.0,
    observers: str = "sphere",
    fit_region: Sequence[float] | Any = (8.5, 50.0),
    threads: int | None = None,
) -> xr.Dataset:
    """Fit the halo, run steps³ microlensing experiments in it, and compare with each model.

    Args:
        target: by default the paper's LMC.
        lens_mass: Msun, or a quantity.
        threshold: the impact parameter that counts as an event, in Einstein radii.
        observers: "sphere", or "solar_circle" for a halo with a `disc_axis`.
        fit_region: inner and outer ellipsoidal radius; kpc, or a quantity.

    Returns:
        The variables of `experiments.nc` and `predictions.nc`, and the fitted parameters. Where a
        measurement and a prediction share a name, the prediction ends in `_predicted`: `tau` is
        over experiments, and `tau_predicted` over models and experiments.
    """
    inner, outer = strip(fit_region, "kpc", "fit_region").tolist()
    shape = measure_shape(halo)
    experiments = run_experiments(
        halo,
        shape.axes,
        target or Target(),
        Lenses(lens_mass, threshold),
        steps,
        observers,
        threads=threads,
    )
    warn_of_few_particles(experiments)
    fits = fit_models(halo, shape, (inner, outer), bootstrap=20)
    models = models_from_dataset(fits)
    structure = describe_structure(halo, shape, (inner, outer), models)
    velocities = Velocities(float(structure["v_infinity"]), structure["dispersion_tensor"].values)
    predictions = predict(experiments, models, velocities, threads)
    summaries = (
        summarise(experiments, predictions) for summarise in (summarise_errors, summarise_inference)
    )
    parameters = fits[[name + suffix for name in PARAMETERS for suffix in ("", "_error")]]
    renamed = {name: f"{name}_predicted" for name in predictions.data_vars if name in experiments}
    parts = [experiments, predictions.rename(renamed), parameters, *summaries]
    return xr.merge(parts, compat="override", join="exact")


def _read_options(options: dict[str, Any]) -> ReadOptions:
    known = [field.name for field in fields(ReadOptions)]
    if unknown := options.keys() - known:
        raise InputError(f"`{unknown.pop()}` is not an option. They are: {', '.join(known)}.")
    if unknown := options.get("units", {}).keys() - {
        *BASE_UNITS,
        "h",
        "scale_factor",
        "omega_matter",
    }:
        raise InputError(f"`units` has the key `{unknown.pop()}`. Use length, velocity and mass.")
    converted = {
        name: np.asarray(strip(options[name], unit, name)).tolist()
        for name, unit in _OPTION_UNITS.items()
        if options.get(name) is not None
    }
    return ReadOptions(**options | converted)
