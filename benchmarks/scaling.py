"""Time and memory of the workflow's stages, with ten times the experiments or the particles.

python benchmarks/scaling.py experiments
python benchmarks/scaling.py particles      # needs 16 GB of memory and 5 GB of disk
"""

import argparse
import tempfile
from pathlib import Path

from runs import HALO, build, prepare, store_drawn_halo

# (particles, steps)
SIZES = {
    "experiments": ((685_000, 46), (685_000, 100)),
    "particles": ((7_000_000, 12), (70_000_000, 12)),
}
STAGES = {
    "read": ["particles.nc"],
    "shape and fits": ["fits.nc"],
    "measure": ["lmc/experiments.nc"],
    "predict, with p-values": ["lmc/predictions.nc"],
    "clumps": ["lmc/clumps.nc"],
    "survey": ["surveys/eros2-lmc.nc"],
    "spheres and detectors": ["spheres.nc", "detectors.nc"],
}


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("what", choices=SIZES)
    sizes, columns = SIZES[parser.parse_args().what], []
    for particles, steps in sizes:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            store_drawn_halo(folder / "halo.nc", particles)
            prepare(folder, "halo.nc", steps)
            columns.append(
                [build(folder, *(f"{HALO}/{f}" for f in files)) for files in STAGES.values()]
            )

    headings = (f"{particles:,} particles, {steps**3:,} experiments" for particles, steps in sizes)
    print(f"| stage | {' | '.join(headings)} | growth in time, memory |\n|---|---|---|---|")
    for stage, small, large in zip(STAGES, *columns, strict=True):
        cells = (f"{wall:.1f} s, {memory:.2f} GB" for wall, _, memory in (small, large))
        growth = f"{large[0] / small[0]:.1f}, {large[2] / small[2]:.1f}"
        print(f"| {stage} | {' | '.join(cells)} | {growth} |")
        if stage == "measure" and (further := sizes[1][1] ** 3 - sizes[0][1] ** 3):
            print(
                f"| each further experiment | | {(large[0] - small[0]) / further * 1e6:.1f} µs | |"
            )


if __name__ == "__main__":
    main()
