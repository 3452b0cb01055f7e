"""A grid of experiments on one halo: orientations, measurements, and the checks on them."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from halolens.errors import warn
from halolens.geometry import SightLines, Target, grid_size
from halolens.halo import Halo
from halolens.lensing.lenses import Lenses
from halolens.lensing.measure import measure
from halolens.lensing.particle_masses import ParticleMasses
from halolens.observers import SPHERE, lensing_observers
from halolens.storage import variable
from halolens.units import Array

_FEW_IN_CONE = 30


def run_experiments(
    halo: Halo,
    principal_axes: Array,
    target: Target,
    lenses: Lenses,
    steps: int,
    observers: str = SPHERE,
    part: slice = slice(None),
    threads: int | None = None,
) -> xr.Dataset:
    """steps³ experiments, or a `part` of them, by `observers` who are placed in that way."""
    halo.require_radius(target.reach, "The sight lines")
    count = grid_size(steps)
    placed = lensing_observers(halo, principal_axes, target, count, observers, part)
    lines = SightLines(target, placed.frames)
    coarse_share = halo.check_coarse_share(target.reach, "the sight lines")
    experiments = measure(halo, lines, lenses, threads).merge(lines.to_dataset())
    meanings = {"alpha": "about the pole", "beta": "from the pole", "gamma": "about the observer"}
    for (name, meaning), values in zip(meanings.items(), placed.angles.T, strict=True):
        experiments[name] = variable("experiment", values, "rad", f"Euler angle {meaning}")
    numbers = np.arange(*part.indices(count))
    return (
        experiments.assign(
            coarse_share=variable((), coarse_share, "1", "left-out share of the mass within reach")
        )
        .assign(ParticleMasses.of(halo, target).to_variables())
        .assign_coords(experiment=variable("experiment", numbers, "1", "number of the experiment"))
        .assign_attrs(observers=placed.placement)
    )


def join_batches(batches: Sequence[xr.Dataset]) -> xr.Dataset:
    """Consecutive parts of one grid, as the whole."""
    return xr.concat(
        batches,
        "experiment",
        data_vars="minimal",
        coords="minimal",
        compat="override",
        join="exact",
    )


def warn_of_few_particles(experiments: xr.Dataset) -> None:
    counts = experiments["n_cone"].values
    if np.mean(counts < _FEW_IN_CONE) > 0.01:
        warn(
            f"{np.mean(counts < _FEW_IN_CONE):.0%} of the cones hold few particles (under "
            f"{_FEW_IN_CONE}; the median is {np.median(counts):.0f}), so shot noise dominates τ. "
            "Give the target a larger radius."
        )
