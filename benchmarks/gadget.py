"""Evolve a zoom's start with the suite's settings, and compare its masses with GADGET-2's.

    python benchmarks/gadget.py FOLDER/halos/zoom_start.npz

The file holds a preview at a = 0.25 with no galaxy: `pos`, `vel`, `mass` and `age_gyr`.
Mergers are chaotic, so the start is evolved in several orientations. Those differ only in their
rounding and in the tree's cells, and their scatter is what chance alone does to one run.
"""

import sys

import numpy as np
from scipy.spatial.transform import Rotation

from halolens.settings.simulation import SimulationSettings
from halolens.settings.suite import SuiteSettings
from halolens.simulation.cosmology import GYR
from halolens.simulation.placing import main_halo
from halolens.simulation.stages import SPACINGS, integrator_of
from halolens.simulation.state import State
from halolens.units import critical_density

# Dark mass in 1e10 Msun, by radius in kpc, that GADGET-2 gives: the mean over the last Gyr.
GADGET = {4: 0.57, 8: 2.43, 20: 10.34, 50: 29.6, 100: 57.4, "R200": 95.2}
TOLERANCE = 0.03  # from 20 kpc outwards
RUNS = 5


def masses_of(state: State, hubble_rate: float) -> list[float]:
    centre, _ = main_halo(state, 200)
    radius = np.linalg.norm(state.position - centre, axis=1)
    order = np.argsort(radius)
    radius, inside = radius[order], np.cumsum(state.mass[order])
    virial_mass = 200 * critical_density(hubble_rate) * 4 / 3 * np.pi * radius**3
    m200 = inside[np.flatnonzero(inside >= virial_mass)[-1]]
    return [*np.interp(list(GADGET)[:-1], radius, inside), m200]


def evolved_masses(start: dict, turn: Rotation, settings: SimulationSettings) -> np.ndarray:
    """The mean over the last Gyr, in 1e10 Msun."""
    position, velocity = turn.apply(start["pos"]), turn.apply(start["vel"])
    mass = start["mass"].astype(float)
    state = State(float(start["age_gyr"]) * GYR, position, velocity, mass, np.zeros(len(mass), int))
    integrator = integrator_of(settings, SPACINGS["preview"], threads=1)
    cosmology, end = integrator.cosmology, settings.ages[-1] * GYR
    found = []
    for _ in integrator.steps(state, end):
        if state.time >= end - GYR:
            hubble_rate = 1000 * cosmology.hubble_rate(cosmology.scale_factor(state.time))
            found.append(masses_of(state, hubble_rate))
    return np.mean(found, axis=0) / 1e10


def main(path: str) -> None:
    start = dict(np.load(path))
    settings = SuiteSettings().simulation.model_copy(update={"galaxy": None})
    turns = [Rotation.identity(), *Rotation.random(RUNS - 1, rng=0)]
    runs = np.array([evolved_masses(start, turn, settings) for turn in turns])

    print("inside  GADGET-2  halolens  ratio of the mean  ratio in each run")
    misses = []
    for (radius, theirs), ours in zip(GADGET.items(), runs.T, strict=True):
        ratios = ours / theirs
        error = ratios.std(ddof=1) / np.sqrt(RUNS)
        each = " ".join(f"{ratio:.3f}" for ratio in ratios)
        mean = f"{ratios.mean():.3f} ± {error:.3f}"
        print(f"{radius:>6}  {theirs:8.2f}  {ours.mean():8.2f}  {mean}      {each}")
        if radius not in (4, 8) and abs(ratios.mean() - 1) > TOLERANCE:
            misses.append(radius)
    if misses:
        sys.exit(f"Off by over {TOLERANCE:.0%} inside {misses}.")


if __name__ == "__main__":
    main(sys.argv[1])
