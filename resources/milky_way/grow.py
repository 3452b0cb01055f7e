"""Grow the Milky Way suite, and write it beside this script.

    python resources/milky_way/grow.py WORK_FOLDER

Seeds are taken in order until sixteen are kept. Start it once for each core: the copies share the
seeds between them, and one that is killed goes on from its checkpoint when it is started again.
"""

import fcntl
import itertools
import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from halolens.settings.simulation import SimulationSettings
from halolens.simulation.analogues import Vitals, faults, measure_vitals, recipe
from halolens.simulation.stages import SPACINGS, evolve_to, initial_state, packed_halo
from halolens.simulation.state import State
from halolens.storage import open_dataset, write_dataset, write_text

HERE = Path(__file__).parent
WANTED = 16
MARGIN = 5  # kpc that are stored beyond R200


def grow(folder: Path, settings: SimulationSettings, run: str, region: Path | None) -> None:
    """One run; it resolves what the coarser run in the file `region` brought near the halo."""
    path = folder / f"{run}.nc"
    scouted = [State.from_dataset(open_dataset(region))] if region else []
    start, checkpoint = (
        initial_state(settings, scouted, SPACINGS[run]),
        path.with_suffix(".checkpoint"),
    )
    run_id = settings.model_dump_json()
    stored = evolve_to(settings.ages[-1], start, settings, run, checkpoint, run_id, threads=1)
    write_dataset(stored, path)
    if settings.galaxy:
        vitals = measure_vitals(State.from_dataset(stored), settings)
        write_text(json.dumps(vitals._asdict()), path.with_suffix(".json"))
    checkpoint.unlink(missing_ok=True)


def coarser(folder: Path, run: str) -> Path | None:
    return {"scout": None, "preview": folder / "scout.nc", "full": folder / "preview.nc"}[run]


def vitals_of(folder: Path, run: str) -> Vitals:
    return Vitals(**json.loads((folder / f"{run}.json").read_text()))


def verdict(folder: Path) -> dict | None:
    """The last run of this seed, its vitals, and why it is dropped; None if it has a run to go."""
    for run in SPACINGS:
        if not (folder / f"{run}.json").exists():
            return None
        vitals = vitals_of(folder, run)
        if reasons := faults(vitals, run):
            break
    return {"last_run": run, **vitals._asdict(), "dropped_for": "; ".join(reasons)}


def is_kept(folder: Path) -> bool:
    return bool((found := verdict(folder)) and not found["dropped_for"])


@contextmanager
def claimed(folder: Path) -> Iterator[bool]:
    """Hold the folder against other copies of the script. False if one of them has it."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            yield False
        else:
            yield True


def grow_seeds(work: Path) -> None:
    for seed in itertools.count(1):
        if sum(is_kept(work / str(earlier)) for earlier in range(1, seed)) >= WANTED:
            return
        folder = work / str(seed)
        with claimed(folder) as is_ours:
            if not is_ours:
                continue
            for run in SPACINGS:
                if not verdict(folder) and not (folder / f"{run}.json").exists():
                    grow(folder, recipe(seed), run, coarser(folder, run))


def publish(work: Path) -> None:
    """Write the kept halos and `seeds.csv`, as far as every earlier seed is decided."""
    rows, kept = [], 0
    for seed in itertools.count(1):
        if kept == WANTED or not (found := verdict(work / str(seed))):
            break
        name = ""
        if not found["dropped_for"]:
            kept += 1
            name, radius = f"milky-way-{kept:02}", math.ceil(found["r200"]) + MARGIN
            settings = recipe(seed).model_copy(update={"keep_radius": float(radius)})
            packed = packed_halo(open_dataset(work / str(seed) / "full.nc"), settings, "full")
            packed.attrs["note_name"] = name
            write_dataset(packed, HERE / f"{name}.nc", settings.model_dump(mode="json"))
        rows.append({"seed": seed, "halo": name} | found)
    write_text(pd.DataFrame(rows).to_csv(index=False, float_format="%.4g"), HERE / "seeds.csv")


if __name__ == "__main__":
    grow_seeds(Path(sys.argv[1]))
    publish(Path(sys.argv[1]))
