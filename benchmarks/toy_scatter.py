"""How much one toy galaxy's calibration statistics scatter, and how often the check would fail.

    python benchmarks/toy_scatter.py

The tolerances in halolens/paper/toy.py rest on these figures.
"""

import numpy as np

from halolens.bands.quantiles import half_width
from halolens.paper.toy import calibration, run_toy

GALAXIES = 1000


def main() -> None:
    toy = run_toy(GALAXIES, seed=12345)
    epsilon = [toy[f"epsilon_{name}"].values for name in ("tau", "event_rate")]
    statistics = np.array([e.mean(axis=1) for e in epsilon] + [half_width(e) for e in epsilon])
    for name, values in zip(toy["check"].values, statistics, strict=True):
        print(f"{name}: {values.mean():.3f}, scatter {values.std():.3f}")
    random = np.random.default_rng(0)
    for count in (1, 2, 5, 20, 40):
        checks = calibration(toy.isel(galaxy=slice(count)))
        pooled = statistics[:, random.integers(GALAXIES, size=(100_000, count))].mean(axis=2).T
        failed = (np.abs(pooled - checks["expected"].values) > checks["tolerance"].values).any(
            axis=1
        )
        print(f"{count} galaxies: fails in {failed.mean():.3%} of resampled runs")


if __name__ == "__main__":
    main()
