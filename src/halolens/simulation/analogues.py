"""What makes a grown halo a Milky Way: the suite's recipe, and the rules for keeping a seed.

The rules read masses and the circular speed alone, never a lensing or detector result.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from halolens.halo import Halo
from halolens.numerics.sampling import sample_of
from halolens.settings.simulation import SimulationSettings
from halolens.simulation.extract import extract_halo
from halolens.simulation.placing import main_halo
from halolens.simulation.stages import cosmology_of, galaxy_of
from halolens.simulation.state import State

_SATELLITE_RADIUS = 10.0  # kpc; of the spheres in which a merging satellite is sought
_MERGER_REGION = (15.0, 60.0)  # kpc; where their centres lie
_REACH = 400.0  # kpc; beyond any R200 of interest


class Vitals(NamedTuple):
    """The figures on which a seed is judged. The galaxy is included in the first four."""

    circular_speed: float  # km/s, in the disc at 8.2 kpc
    mass_in_50: float  # Msun inside 50 kpc
    m200: float  # Msun
    r200: float  # kpc
    satellite_mass: float  # Msun; see `satellite_mass`
    galaxy_offset: float  # kpc between the galaxy and the dark centre
    galaxy_mass: float  # Msun
    coarse_share: float  # of the mass inside 160 kpc, in particles of lower resolution


# For each run of a seed, the ranges that it must meet. The scout and the preview, at 64 and 8 times
# the particle mass, have wider ranges, and only spare the cost of full runs that would fail.
RANGES = {
    "scout": {"mass_in_50": (0, 5.1e11), "m200": (0.7e12, 1.8e12)},
    "preview": {
        "circular_speed": (214, 247),
        "mass_in_50": (3.4e11, 5.1e11),
        "m200": (0.78e12, 1.74e12),
        "satellite_mass": (0, 1.2e10),
    },
    "full": {
        "circular_speed": (220, 245),
        "mass_in_50": (3.5e11, 5.0e11),
        "m200": (0.8e12, 1.7e12),
        "satellite_mass": (0, 1e10),
        "galaxy_offset": (0, 1),
        "coarse_share": (0, 1e-3),
    },
}


def recipe(seed: int) -> SimulationSettings:
    """The settings of the Milky Way suite, for one seed."""
    return SimulationSettings.model_validate(
        {
            "seed": seed,
            "cosmology": {
                "omega_matter": 0.31,
                "h": 0.68,
                "sigma_8": 0.81,
                "spectral_index": 0.965,
            },
            "grid": 192,
            "particle_mass": 8e6,
            "ages": [13.74],
            "start": 0.02,
            "overdensities": [(1000, 4.7), (1500, 3.0), (2000, 1.8), (3200, 0.55)],
            "flat_radii": [800, 1600],
            "traced_radius": 380,
            "preview": True,
            "padding": [1, 1, 3],
            "longest_step": 125,
            "step_accuracy": 0.8,
            "opening_angle": 0.8,
            "widest_angle": 1.3,
            "keep_radius": 260,
            "galaxy": {},
        }
    )


def measure_vitals(state: State, settings: SimulationSettings) -> Vitals:
    """Of a finished run that has a galaxy."""
    galaxy = galaxy_of(settings, settings.softening)
    assert galaxy and state.galaxy, "only a run with a galaxy can be a Milky Way"
    halo = extract_halo(state, cosmology_of(settings), _REACH, galaxy)
    coarse_radius = np.linalg.norm(halo.coarse_position, axis=1)
    distance = np.append(halo.radius, coarse_radius)
    order = np.argsort(distance)
    distance, dark = distance[order], np.cumsum(np.append(halo.mass, halo.coarse_mass)[order])
    dense = dark + galaxy.mass >= 200 * halo.critical_density * 4 / 3 * np.pi * distance**3
    edge = np.flatnonzero(dense)[-1]
    return Vitals(
        circular_speed=halo.circular_speed or np.nan,
        mass_in_50=float(np.interp(50, distance, dark) + galaxy.mass_inside(50)),
        m200=float(dark[edge] + galaxy.mass),
        r200=float(distance[edge]),
        satellite_mass=satellite_mass(halo),
        galaxy_offset=float(np.linalg.norm(state.galaxy.position - main_halo(state, _REACH)[0])),
        galaxy_mass=galaxy.mass,
        coarse_share=float(halo.coarse_mass[coarse_radius < 160].sum() / dark[distance < 160][-1]),
    )


def satellite_mass(halo: Halo) -> float:
    """The most that a 10 kpc sphere, 15 to 60 kpc from the centre, outweighs its mirror image.

    A relaxed halo of any shape is symmetric through its centre, and a merging satellite is not.
    """
    inner, outer = _MERGER_REGION
    centres = halo.position[(halo.radius > inner) & (halo.radius < outer)]
    centres = centres[sample_of(len(centres), 3000)]
    tree = KDTree(halo.position[halo.radius < outer + _SATELLITE_RADIUS])
    here, opposite = (
        tree.query_ball_point(side * centres, _SATELLITE_RADIUS, return_length=True)
        for side in (1, -1)
    )
    return float(np.max(here - opposite, initial=0) * halo.mass.mean())


def faults(vitals: Vitals, run: str) -> list[str]:
    """Why a seed is dropped after its "scout", "preview" or "full" run; empty if it is not."""
    found = vitals._asdict()
    return [
        f"{name} {'below' if found[name] < low else 'above'} {low if found[name] < low else high:g}"
        for name, (low, high) in RANGES[run].items()
        if not low <= found[name] <= high
    ]
