"""Which sight lines each clump crosses, and what it adds to their τ and Γ."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from halolens.clumps.finder import NEIGHBOURS, Clump, find_clumps
from halolens.geometry import SightLines, Target
from halolens.halo import Halo
from halolens.lensing.lenses import Lenses
from halolens.lensing.measure import measure
from halolens.models.shape import Shape
from halolens.storage import axis_coordinate, variable
from halolens.units import Array

NOTABLE_SHARE = 0.1  # of τ or Γ
_FEWEST_INSIDE = NEIGHBOURS // 2 + 1  # most of the smallest clump that can be found
_CROSSING_LABELS = {
    "object": ("1", "number of the clump; it has a row for each experiment that it crosses"),
    "experiment": ("1", "experiment that the clump crosses"),
    "distance": ("kpc", "distance of the clump along the sight line"),
    "transverse_speed": ("km/s", "speed of the clump across the tube"),
    "mass": ("Msun", "mass of the whole clump"),
    "p_value": ("1", "probability that a smooth halo holds such a peak within reach"),
    "n_tube": ("1", "its particles in the tube"),
    "tau_share": ("1", "its share of the experiment's τ"),
    "event_rate_share": ("1", "its share of the experiment's Γ"),
}


def find_crossings(
    halo: Halo, shape: Shape, experiments: xr.Dataset, threads: int | None = None
) -> xr.Dataset:
    """The content of `clumps.nc`: the clumps within the sight lines' reach, and whom they cross."""
    clumps = find_clumps(halo, shape, Target.from_dataset(experiments).reach, threads)
    return list_crossings(halo, clumps, experiments, threads)


def list_crossings(
    halo: Halo, clumps: Sequence[Clump], experiments: xr.Dataset, threads: int | None = None
) -> xr.Dataset:
    """A row for each clump in each experiment, strongest first; and the strongest's tube."""
    lines = SightLines.from_dataset(experiments)
    lenses = Lenses.from_dataset(experiments)
    parts = [_members(halo, clump) for clump in clumps]
    rays = lines.observer, lines.bases[:, 2]
    rows: dict[str, list[Array]] = {name: [np.empty(0, dtype=int)] for name in _CROSSING_LABELS}
    for number, (clump, part) in enumerate(zip(clumps, parts, strict=True)):
        crossed = _crossings(part, lines, rays, lenses, experiments, threads)
        size = len(crossed["experiment"])
        whole = {"object": number, "mass": part.mass.sum(), "p_value": clump.p_value}
        for name, values in crossed.items():
            rows[name].append(values)
        for name, value in whole.items():
            rows[name].append(np.full(size, value))
    table = {name: np.concatenate(values) for name, values in rows.items()}
    order = np.argsort(-(table["tau_share"] + table["event_rate_share"]), kind="stable")
    notable = np.maximum(table["tau_share"], table["event_rate_share"]) > NOTABLE_SHARE

    def share_of_lines(chosen: Array) -> float:
        return len(np.unique(chosen)) / len(lines)

    result = xr.Dataset(
        {name: variable("clump", table[name][order], *_CROSSING_LABELS[name]) for name in table}
    ).assign(
        crossed_share=variable(
            (), share_of_lines(table["experiment"]), "1", "share of sight lines with a clump"
        ),
        affected_share=variable(
            (),
            share_of_lines(table["experiment"][notable]),
            "1",
            f"share of sight lines with over {NOTABLE_SHARE:.0%} of τ or Γ from one clump",
        ),
    )
    result.update(_catalogue(clumps, parts))
    if len(order):
        number = table["object"][order[0]]
        experiment = table["experiment"][order[0]]
        result = result.merge(
            _portrait(halo, clumps[number], lines[experiment : experiment + 1], lenses)
        )
    return result.assign_coords(axis=axis_coordinate())


def _members(halo: Halo, clump: Clump) -> Halo:
    chosen = clump.members
    return Halo(halo.position[chosen], halo.velocity[chosen], halo.mass[chosen] * clump.weight)


def _crossings(
    part: Halo,
    lines: SightLines,
    rays: tuple[Array, Array],
    lenses: Lenses,
    experiments: xr.Dataset,
    threads: int | None,
) -> dict[str, Array]:
    target = lines.target
    observer, direction = rays
    centre = np.average(part.position, axis=0, weights=part.mass)
    extent = np.linalg.norm(part.position - centre, axis=1).max()
    offset = centre - observer
    z = np.einsum("ij,ij->i", offset, direction)
    miss = np.sqrt(np.maximum(np.einsum("ij,ij->i", offset, offset) - z**2, 0))
    near = np.flatnonzero((miss < extent + target.radius) & (z > -extent))
    own = measure(part, lines[near], lenses, threads)
    inside = np.maximum(own["n_tube"].values, own["n_cone"].values) >= _FEWEST_INSIDE
    own = own.isel(experiment=inside)
    chosen = near[inside]
    distance = z[chosen].clip(0, target.distance)
    across = lines[chosen].bases[:, :2] @ np.average(part.velocity, axis=0, weights=part.mass)
    shares = {
        f"{name}_share": own[name].values / np.maximum(experiments[name].values[chosen], 1e-300)
        for name in ("tau", "event_rate")
    }
    return shares | {
        "experiment": chosen,
        "distance": distance,
        "transverse_speed": np.linalg.norm(across - target.drift(distance), axis=1),
        "n_tube": own["n_tube"].values,
    }


def _catalogue(clumps: Sequence[Clump], parts: Sequence[Halo]) -> dict[str, xr.Variable]:
    def mean(name: str) -> Array:
        means = [np.average(getattr(part, name), axis=0, weights=part.mass) for part in parts]
        return np.reshape(means, (-1, 3))

    vector = ("found", "axis")
    return {
        "object_position": variable(vector, mean("position"), "kpc", "clump's centre of mass"),
        "object_velocity": variable(vector, mean("velocity"), "km/s", "clump's mean velocity"),
        "object_mass": variable("found", [p.mass.sum() for p in parts], "Msun", "clump's mass"),
        "object_contrast": variable(
            "found", [c.contrast for c in clumps], "1", "peak phase-space density over the smooth"
        ),
    }


def _portrait(halo: Halo, clump: Clump, line: SightLines, lenses: Lenses) -> xr.Dataset:
    """The particles in one experiment's volumes, and its dΓ/dt̂ with the clump's part."""
    target = line.target
    basis = line.bases[0]
    near = np.flatnonzero(halo.radius < target.reach)
    east, north, z = ((halo.position[near] - line.observer[0]) @ basis.T).T
    widest = target.widest_radius(z.clip(0, target.cutoff))
    inside = (z > 0) & (z < target.cutoff) & (np.hypot(east, north) < widest)
    east = east[inside]
    north = north[inside]
    z = z[inside]
    chosen = near[inside]
    speed = np.linalg.norm(halo.velocity[chosen] @ basis[:2].T - target.drift(z), axis=1)
    columns = {
        "distance": (z, "kpc", "distance along the sight line"),
        "speed": (speed, "km/s", "speed across the tube"),
        "east": (np.arctan2(east, z), "rad", "angle from the target towards rising l"),
        "north": (np.arctan2(north, z), "rad", "angle from the target towards rising b"),
        "in_tube": (np.hypot(east, north) < target.tube_radius(z), "1", "lies in the tube"),
        "is_member": (np.isin(chosen, clump.members), "1", "belongs to the clump"),
    }
    portrait = xr.Dataset({f"particle_{k}": variable("particle", *v) for k, v in columns.items()})
    own = measure(_members(halo, clump), line, lenses)["rate_distribution"].squeeze("experiment")
    return portrait.assign(clump_distribution=own)
