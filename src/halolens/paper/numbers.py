"""τ and Γ of a published model with no halo behind it, and the paper's numbers that need none."""

import numpy as np
import xarray as xr

from halolens.geometry import SightLines, Target
from halolens.lensing.integrals import Integrals
from halolens.lensing.lenses import Lenses, threshold_for
from halolens.lensing.particle_masses import ParticleMasses
from halolens.lensing.velocities import Crossing
from halolens.lensing.volumes import Volumes
from halolens.models.analytic import ANALYTIC_MODELS, PAPER_V_INFINITY, STANDARD_V_INFINITY
from halolens.models.density import DensityModel
from halolens.storage import variable
from halolens.units import DAYS_PER_TIME_UNIT, Array

PAPER_PARTICLE_MASS = 2.7e6  # Msun
PAPER_EINSTEIN_CONSTANT = 9.65e-8  # kpc
# A prolate model's long axis is its first; this frame puts that axis at the Galactic pole.
_POLE_ON_LONG_AXIS = np.roll(np.eye(3), -1, axis=0)


def smooth_signal(
    model: DensityModel,
    v_infinity: float,
    target: Target,
    frame: Array | None = None,
    particle_mass: float = PAPER_PARTICLE_MASS,
    averaged: bool = False,
) -> dict[str, float]:
    """For 1 Msun lenses and one Galactic `frame`: on the axis, or `averaged` over the volumes."""
    lines = SightLines(target, (np.eye(3) if frame is None else frame)[None])
    volumes = Volumes.fine_enough(lines, [model])
    integrals = Integrals(volumes, Lenses(), ParticleMasses.equal(particle_mass))
    density = volumes.densities(model, lines.bases)
    cone, tube = (density.cone, density.tube) if averaged else (density.axis, density.axis)
    crossing = Crossing.isotropic(v_infinity, target.drift(volumes.z))
    rate = integrals.event_rate(tube, crossing.mean_speed())
    signal = {
        "tau": integrals.tau(cone),
        "sigma_tau": integrals.sigma_tau(cone),
        "event_rate": rate,
        "sigma_event_rate": np.sqrt(integrals.event_rate_variance(tube, crossing.mean_square())),
        "mean_duration": integrals.mean_duration(tube, rate),
    }
    return {name: float(value[0]) for name, value in signal.items()}


def flattened_signal(name: str) -> dict[str, float]:
    """One of the standard halo's forms, with its axis of symmetry at the Galactic pole."""
    model = ANALYTIC_MODELS[name]
    frame = _POLE_ON_LONG_AXIS if model.q1 < 1 else None
    return smooth_signal(model, STANDARD_V_INFINITY, Target(), frame)


def paper_numbers() -> xr.Dataset:
    """What the paper's own models and geometry give, whatever the halo."""
    lmc = Target()
    model = ANALYTIC_MODELS["paper_III"]
    constant = 2 * float(Lenses().einstein_radius(np.array(lmc.distance / 2), lmc))
    rescale = (PAPER_EINSTEIN_CONSTANT / constant) ** 2
    spherical = smooth_signal(model, PAPER_V_INFINITY, lmc)
    oblate = [flattened_signal(name) for name in ("standard", "standard_q0.6", "standard_q0.4")]
    clump_radius = float(Lenses().einstein_radius(np.array(2 * lmc.distance / 3), lmc))
    per_volume = float(model.profile(np.array(lmc.observer_radius))) / PAPER_PARTICLE_MASS

    def spread(name: str) -> float:
        return max(abs(signal[name] / oblate[0][name] - 1) for signal in oblate)

    prolate = flattened_signal("standard_q2")["tau"] / oblate[0]["tau"]
    inner_share = model.mass_between(0, 3 * model.scale_radius) / model.scale_mass
    numbers = {
        "einstein_constant": (constant, "kpc", "twice the largest R_E, 1 Msun and 50 kpc"),
        "threshold": (threshold_for(1.34), "1", "u for a magnification of 1.34"),
        "model_iii_tau": (rescale * spherical["tau"], "1", "with the paper's Einstein constant"),
        "model_iii_sigma_tau": (rescale * spherical["sigma_tau"], "1", "with the same constant"),
        "model_iii_count": (model.mass_between(0, 50) / PAPER_PARTICLE_MASS, "1", "inside 50 kpc"),
        "model_iii_sphere_count": (4 / 3 * np.pi * per_volume, "1", "in a sphere of 1 kpc"),
        "nfw_inner_share": (inner_share, "1", "mass inside 3 a_s over M_s"),
        "oblate_tau_change": (spread("tau"), "1", "largest change in τ for q from 1 to 0.4"),
        "oblate_rate_change": (spread("event_rate"), "1", "largest change in Γ, likewise"),
        "prolate_tau_ratio": (prolate, "1", "τ at q = 2 over q = 1"),
        "clump_duration": (
            2 * clump_radius * np.sqrt(rescale) / 450 * DAYS_PER_TIME_UNIT,
            "d",
            "450 km/s at 2L/3, with the same constant",
        ),
    }
    return xr.Dataset({name: variable((), *entry) for name, entry in numbers.items()})
