"""Fit the local speeds and densities of TNG50's Milky Ways, and print the fit as JSON.

    python resources/fit_tng50.py TABLES.json > resources/tng50_fit.json

TABLES.json is the file of speed distributions that Folsom et al. (2025) publish. The logarithms of
each galaxy's quantiles of speed are taken to be normal, with three principal components. The
logarithm of its density is a linear function of those three, plus a scatter of its own.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import ndtr

CREDIT = (
    "A fit to the 98 Milky Way analogues in TNG50, scaled to the Galaxy's circular speed, of "
    "Folsom et al. (2025), arXiv:2505.07924; github.com/folsomde/DM_velocity_distributions, "
    "CC BY 4.0."
)
PROBITS = np.arange(-3, 3.51, 0.5)
COMPONENTS = 3
LAB_SPEED = 253.7  # km/s on 9 March, the day of the tables


def fit(tables: dict[str, Any]) -> dict[str, Any]:
    speed = np.array(tables["speed_geo"])
    distributions = tables["scaled"]["geocentric"]["speed_dists"]
    below = cumulative_trapezoid(distributions, speed, initial=0)
    log_speeds = np.log([np.interp(ndtr(PROBITS), one / one[-1], speed) for one in below])
    log_density = np.log(tables["scaled"]["densities"])

    deviations = (log_speeds - log_speeds.mean(axis=0)) / np.sqrt(len(log_speeds) - 1)
    scores, strengths, directions = np.linalg.svd(deviations, full_matrices=False)
    signs = np.sign(directions[:COMPONENTS, -1])  # a principal component's sign is arbitrary
    components = (signs * strengths[:COMPONENTS])[:, None] * directions[:COMPONENTS]
    density_deviations = (log_density - log_density.mean()) / np.sqrt(len(log_density) - 1)
    shared = signs * (density_deviations @ scores[:, :COMPONENTS])
    own = np.sqrt(log_density.var(ddof=1) - shared @ shared)
    numbers = {
        "probits": PROBITS,
        "mean_log_speeds": log_speeds.mean(axis=0),
        "speed_components": components,
        "mean_log_density": log_density.mean(),
        "density_components": np.append(shared, own),
    }
    about = {"credit": CREDIT, "units": "km/s and GeV/cm3", "lab_speed": LAB_SPEED}
    return about | {name: np.round(values, 5).tolist() for name, values in numbers.items()}


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_file():
        sys.exit(__doc__)
    fitted = fit(json.loads(Path(sys.argv[1]).read_text("utf-8")))
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in fitted.items())
    print("{\n" + ",\n".join(lines) + "\n}")
