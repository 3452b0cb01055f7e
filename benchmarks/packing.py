"""How much packing a halo into integers changes τ and Γ, beside their shot noise.

python benchmarks/packing.py results/simulations/reference/full/state_16Gyr.nc
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from halolens.geometry import Target
from halolens.lensing.experiments import run_experiments
from halolens.lensing.lenses import Lenses
from halolens.models.shape import measure_shape
from halolens.simulation.cosmology import Cosmology
from halolens.simulation.extract import extract_halo, pack
from halolens.simulation.state import State
from halolens.storage import open_dataset, read_halo, write_dataset


def main() -> None:
    exact = extract_halo(State.from_dataset(open_dataset(sys.argv[1])), Cosmology(), 460)
    with tempfile.TemporaryDirectory() as folder:
        write_dataset(pack(exact), Path(folder, "packed.nc"))
        packed = read_halo(Path(folder, "packed.nc"))
    axes = measure_shape(exact).axes
    before, after = (run_experiments(h, axes, Target(), Lenses(), 12) for h in (exact, packed))
    for name in ("tau", "event_rate"):
        change = ((after[name] - before[name]) / before[f"{name}_noise"]).values
        bias = float(after[name].mean() / before[name].mean() - 1)
        print(f"{name}: rms change {np.sqrt(np.mean(change**2)):.3f} σ; the mean moves {bias:+.3%}")


if __name__ == "__main__":
    main()
