"""Grow the Milky Way suite: python resources/milky_way/grow.py WORK_FOLDER

Seeds are taken in order until sixteen are kept. Start it once for each core: the copies share the
seeds between them, and one that is killed goes on from its checkpoint when it is started again.
"""

import fcntl
import itertools
import json
import sys
from pathlib import Path

from halolens.simulation.analogues import Vitals, faults, measure_vitals, recipe
from halolens.simulation.checkpoints import evolve_with_checkpoints
from halolens.simulation.cosmology import GYR
from halolens.simulation.stages import initial_state, integrator_of
from halolens.simulation.state import State
from halolens.storage import open_dataset, write_dataset, write_text

WANTED = 16
SPACINGS = {"scout": 4, "preview": 2, "full": 1}


def grow(folder: Path, seed: int, run: str) -> None:
    settings, path = recipe(seed), folder / f"{run}.nc"
    earlier = {"scout": [], "preview": ["scout.nc"], "full": ["preview.nc"]}[run]
    scouted = [State.from_dataset(open_dataset(folder / name)) for name in earlier]
    integrator = integrator_of(settings, SPACINGS[run], threads=1)
    state = initial_state(settings, scouted, SPACINGS[run])
    checkpoint = path.with_suffix(".checkpoint")
    until, run_id = settings.ages[-1] * GYR, settings.model_dump_json()
    state = evolve_with_checkpoints(integrator, state, until, checkpoint, run_id)
    write_dataset(state.to_dataset(), path)
    write_text(json.dumps(measure_vitals(state, settings)._asdict()), path.with_suffix(".json"))
    checkpoint.unlink(missing_ok=True)


def vitals_of(folder: Path, run: str) -> Vitals | None:
    path = folder / f"{run}.json"
    return Vitals(**json.loads(path.read_text())) if path.exists() else None


def next_run(folder: Path) -> str:
    """The run that this seed needs next; or "kept" or "dropped"."""
    for run in SPACINGS:
        if (vitals := vitals_of(folder, run)) is None:
            return run
        if faults(vitals, run):
            return "dropped"
    return "kept"


def main(work: Path) -> None:
    for seed in itertools.count(1):
        if sum(next_run(work / str(earlier)) == "kept" for earlier in range(1, seed)) >= WANTED:
            return
        folder = work / str(seed)
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / "lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue  # another copy has this seed
            while (run := next_run(folder)) in SPACINGS:
                grow(folder, seed, run)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
