"""Grow the suite's first halo again in two other ways, and tabulate what moves.

    python resources/milky_way/check.py WORK_FOLDER

WORK_FOLDER is the one that `grow.py` filled. The table is written to `checks.csv`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from grow import HERE, coarser, grow

import halolens
from halolens.halo import Halo
from halolens.models.shape import measure_shape
from halolens.settings.lensing import ShapeSettings
from halolens.settings.simulation import SimulationSettings
from halolens.simulation.analogues import recipe
from halolens.simulation.extract import extract_halo
from halolens.simulation.stages import SPACINGS, cosmology_of, galaxy_of
from halolens.simulation.state import State
from halolens.storage import open_dataset, write_text
from halolens.units import GEV_PER_CM3

FINER_GRID = 280  # 3.1 times the particles
SHELL = (6.2, 10.2)  # kpc; about the Sun's radius


def kept_seeds() -> list[int]:
    return pd.read_csv(HERE / "seeds.csv").dropna(subset="halo")["seed"].tolist()


def variants(seed: int) -> dict[str, SimulationSettings]:
    usual = recipe(seed)
    finer = usual.grid / FINER_GRID
    changes = {
        "no galaxy": {"galaxy": None},
        "three times the particles": {
            "grid": FINER_GRID,
            "field_grid": usual.grid,
            "particle_mass": usual.particle_mass * finer**3,
        },
    }
    return {name: usual.model_copy(update=change) for name, change in changes.items()}


def grow_variant(folder: Path, settings: SimulationSettings, usual: Path) -> None:
    """On the usual grid, it resolves the same region as the usual run."""
    for run in SPACINGS if settings.field_grid else ["full"]:
        if not (folder / f"{run}.nc").exists():
            grow(folder, settings, run, coarser(folder if settings.field_grid else usual, run))


def grown_halo(folder: Path, settings: SimulationSettings) -> Halo:
    state = State.from_dataset(open_dataset(folder / "full.nc"))
    galaxy = galaxy_of(settings, settings.softening)
    return extract_halo(state, cosmology_of(settings), settings.keep_radius, galaxy)


def figures_of(halo: Halo) -> dict[str, float]:
    """For τ, observers stand all round the centre, since one of the halos has no disc."""
    shell = (halo.radius > SHELL[0]) & (halo.radius < SHELL[1])
    volume = 4 / 3 * np.pi * (SHELL[1] ** 3 - SHELL[0] ** 3)
    lensing = halolens.analyse(halo, fit={"bootstrap": 2})
    ogle, lz = (
        halolens.limit(search, halo, masses=[mass]).squeeze()
        for search, mass in (("ogle-lmc", 1), ("lz-2024", 40))
    )
    inner, outer = (measure_shape(halo, ShapeSettings(radius=radius)) for radius in (20, 50))
    return {
        "dark mass in 50 kpc [1e10 Msun]": halo.mass[halo.radius < 50].sum() / 1e10,
        "circular speed at 8.2 kpc [km/s]": halo.circular_speed or np.nan,
        "b/a in 20 kpc": inner.q1,
        "c/a in 20 kpc": inner.q2,
        "b/a in 50 kpc": outer.q1,
        "c/a in 50 kpc": outer.q2,
        "dark mass in 4 kpc [1e10 Msun]": halo.mass[halo.radius < 4].sum() / 1e10,
        "density at 6.2–10.2 kpc [GeV/cm³]": halo.mass[shell].sum() / volume / GEV_PER_CM3,
        "mean speed there [km/s]": np.linalg.norm(halo.velocity[shell], axis=1).mean(),
        "particles there": shell.sum(),
        "mean τ [1e-7]": 1e7 * float(lensing["tau"].mean()),
        "OGLE's factor at 1 Msun": float(ogle["factor"]),
        "OGLE's, at the standard density": float(ogle["factor_rescaled"]),
        "LZ's factor at 40 GeV": float(lz["factor"]),
        "LZ's, at the standard density": float(lz["factor_rescaled"]),
    }


def main(work: Path) -> None:
    seed = kept_seeds()[0]
    usual = work / str(seed)
    columns = {"as shipped": figures_of(grown_halo(usual, recipe(seed)))}
    for name, settings in variants(seed).items():
        folder = work / name.replace(" ", "-")
        grow_variant(folder, settings, usual)
        columns[name] = figures_of(grown_halo(folder, settings))
    table = pd.DataFrame(columns).rename_axis("quantity")
    write_text(table.to_csv(float_format="%.4g"), HERE / "checks.csv")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
