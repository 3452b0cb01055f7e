"""Take the seeds that have no verdict here through their runs, until sixteen are kept.

    python holding/grow.py FOLDER

FOLDER takes the runs' states. Several copies may run at once, one to a core.
"""

import json
import sys
from pathlib import Path

from halolens.settings.suite import SuiteSettings
from halolens.simulation.analogues import packed_analogue
from halolens.simulation.stages import grow_whole_run
from halolens.simulation.suite import judge_seed
from halolens.storage import open_dataset, write_dataset

HERE = Path(__file__).parent
SUITE = SuiteSettings()


def grow(seed: int, folder: Path) -> None:
    settings = SUITE.simulation_of(seed)
    coarser = []
    for stage in ("scout", "preview", "full"):
        path = folder / f"{stage}.nc"
        if not path.exists():
            checkpoint = path.with_suffix(".checkpoint")
            run_id = settings.model_dump_json()
            write_dataset(grow_whole_run(settings, stage, coarser, checkpoint, run_id, 1), path)
        coarser = [open_dataset(path).load()]
        verdict = judge_seed(coarser[0], SUITE, seed, stage)
        print(verdict, flush=True)
        if verdict["dropped_for"]:
            break
    else:
        halo = packed_analogue(coarser[0], SUITE, seed)
        write_dataset(halo, HERE / f"seed-{seed:02}.nc", settings.model_dump(mode="json"))
    (HERE / f"seed-{seed:02}.json").write_text(json.dumps(verdict, indent=1) + "\n")


for seed in range(1, SUITE.most_seeds):
    folder = Path(sys.argv[1]) / str(seed)
    claim = folder / "claimed"
    if len(list(HERE.glob("seed-*.nc"))) >= SUITE.halos:
        break
    if not (HERE / f"seed-{seed:02}.json").exists() and not claim.exists():
        claim.mkdir(parents=True)
        grow(seed, folder)
