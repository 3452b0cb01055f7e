"""Grow the suite's first halos again with time steps half as long, and tabulate both.

    python resources/milky_way/halve_steps.py WORK_FOLDER

Mergers are chaotic, so one pair of runs cannot tell the steps' effect from chance. Start it once
for each core. The copy that ends last writes `steps.csv`.
"""

import sys
from pathlib import Path

import pandas as pd
from check import figures_of, grown_halo, kept_seeds
from grow import HERE, claimed, coarser, grow, vitals_of

import halolens
from halolens.settings.simulation import SimulationSettings
from halolens.simulation.analogues import faults, recipe
from halolens.storage import write_text

PAIRS = 8


def halved(seed: int) -> SimulationSettings:
    usual = recipe(seed)
    steps = ("shortest_step", "longest_step", "step_accuracy")
    return usual.model_copy(update={name: getattr(usual, name) / 2 for name in steps})


def grow_halved(work: Path, seed: int) -> None:
    """The scout and the preview keep the usual steps, so the same region is resolved."""
    usual, folder = work / str(seed), work / f"{seed}-halved"
    with claimed(folder) as is_ours:
        if not is_ours or (folder / "full.nc").exists():
            return
        usual.mkdir(exist_ok=True)
        for run in ("scout", "preview"):
            if not (usual / f"{run}.nc").exists():
                grow(usual, recipe(seed), run, coarser(usual, run))
        grow(folder, halved(seed), "full", coarser(usual, "full"))


def main(work: Path) -> None:
    seeds = kept_seeds()[:PAIRS]
    for seed in seeds:
        grow_halved(work, seed)
    if not all((work / f"{seed}-halved/full.nc").exists() for seed in seeds):
        return
    rows = []
    for seed, shipped in zip(seeds, halolens.milky_way(), strict=False):
        folder = work / f"{seed}-halved"
        reasons = faults(vitals_of(folder, "full"), "full")
        again = figures_of(grown_halo(folder, halved(seed)))
        rows.append({"seed": seed, "steps": "as shipped"} | figures_of(shipped))
        rows.append({"seed": seed, "steps": "halved"} | again | {"dropped_for": "; ".join(reasons)})
    write_text(pd.DataFrame(rows).to_csv(index=False, float_format="%.4g"), HERE / "steps.csv")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
