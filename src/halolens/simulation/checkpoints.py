"""Long runs: a progress bar, and a checkpoint from which a killed run goes on."""

import time
from pathlib import Path

from tqdm import tqdm

from halolens.simulation.cosmology import GYR
from halolens.simulation.evolve import Integrator
from halolens.simulation.state import State
from halolens.storage import open_dataset, write_dataset


def evolve_with_checkpoints(
    integrator: Integrator,
    state: State,
    until: float,
    checkpoint: Path,
    run_id: str,
    interval: float = 120.0,
) -> State:
    """Evolve to `until`, storing a checkpoint every `interval` seconds.

    A checkpoint is taken up only if it has this `run_id`, which should change with anything that
    changes the result. The caller deletes it once the result is safe.
    """
    if checkpoint.exists():
        with open_dataset(checkpoint) as stored:
            if stored.attrs.get("run_id") == run_id:
                state = State.from_dataset(stored)
    saved = time.monotonic()
    layout = "{l_bar}{bar}| {n:.2f}/{total:.2f} Gyr [{elapsed}<{remaining}]"
    start = state.time / GYR
    with tqdm(desc="evolving", total=until / GYR, initial=start, bar_format=layout) as bar:
        for _ in integrator.steps(state, until):
            bar.update(min(state.time / GYR, bar.total) - bar.n)
            if time.monotonic() - saved >= interval:
                write_dataset(state.to_dataset().assign_attrs(run_id=run_id), checkpoint)
                saved = time.monotonic()
    return state
