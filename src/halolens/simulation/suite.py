"""Growing the Milky Way suite: one run of one seed, and the verdict on it."""

from pathlib import Path
from typing import Any

import xarray as xr

from halolens.settings.suite import Stage, SuiteSettings
from halolens.simulation.analogues import analogue_of, faults, measure
from halolens.simulation.stages import SPACINGS, evolve_to, initial_state
from halolens.simulation.state import State


def grow_seed(
    suite: SuiteSettings,
    seed: int,
    stage: Stage,
    coarser: xr.Dataset | None,
    checkpoint: Path,
    run_id: str,
    threads: int | None = None,
) -> xr.Dataset:
    """The last state of one run. It resolves what the `coarser` run brought near the halo."""
    settings = suite.simulation_of(seed)
    scouted = [] if coarser is None else [State.from_dataset(coarser)]
    start = initial_state(settings, scouted, SPACINGS[stage])
    return evolve_to(settings.ages[-1], start, settings, stage, checkpoint, run_id, threads)


def judge_seed(stored: xr.Dataset, suite: SuiteSettings, seed: int, stage: Stage) -> dict[str, Any]:
    """A row of `seeds.csv`: the measures of this run, and why the seed is dropped, if it is."""
    state = State.from_dataset(stored)
    measures = measure(state, analogue_of(state, suite, seed))
    reasons = faults(measures, suite.ranges.get(stage, {}))
    return {"seed": seed, "last_run": stage, **measures._asdict(), "dropped_for": "; ".join(reasons)}
