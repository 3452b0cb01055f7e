"""The paper's toy galaxy (§3.4): a check that measurement and prediction agree on a known halo."""

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from halolens.bands.quantiles import half_width
from halolens.errors import InputError
from halolens.geometry import SightLines, Target, euler_grid, galactic_frames
from halolens.halo import Halo
from halolens.lensing.lenses import Lenses
from halolens.lensing.measure import measure
from halolens.lensing.particle_masses import ParticleMasses
from halolens.lensing.predict import Velocities, predict
from halolens.models.analytic import isothermal_halo
from halolens.models.drawn import draw_halo, maxwellian
from halolens.numerics.threads import map_chunks
from halolens.settings.lensing import ToySettings
from halolens.storage import variable

V_INFINITY = 200.0
CORE_RADIUS = 5.0
PARTICLES = 200_000
PARTICLE_MASS = 2.2e6
STEPS = 10
MODEL = isothermal_halo(V_INFINITY, CORE_RADIUS)
OUTER_RADIUS = brentq(lambda r: MODEL.mass_between(0, r) - PARTICLES * PARTICLE_MASS, 10, 100)

# Experiments in one galaxy share particles, so a galaxy's statistics scatter far more than 1000
# independent draws would. For each: that scatter (benchmarks/toy_scatter.py), and a floor.
_SCATTER_AND_FLOOR = {
    "mean of ε_τ": (0.041, 0.1),
    "mean of ε_Γ": (0.122, 0.1),
    "half-width of ε_τ": (0.030, 0.05),
    "half-width of ε_Γ": (0.048, 0.05),
}
_SIGMAS_ALLOWED = 4.5  # wide enough that four checks with skewed tails fail under once in 1000


def draw_toy_galaxy(seed: int, number: int) -> Halo:
    random = np.random.default_rng([seed, number])
    return draw_halo(MODEL, PARTICLES, OUTER_RADIUS, maxwellian(V_INFINITY), random)


def run_toy(galaxies: int, seed: int, threads: int | None = None) -> xr.Dataset:
    """1000 experiments in each of several independent galaxies, and the checks on their errors."""
    lines = SightLines(Target(), galactic_frames(euler_grid(STEPS), np.eye(3)))
    measured = map_chunks(
        lambda part: measure(draw_toy_galaxy(seed, part.start), lines, Lenses(), threads=1),
        galaxies,
        1,
        threads,
        "toy galaxies",
    )
    # The model is a sphere, so the prediction for one experiment serves them all.
    first = measured[0].isel(experiment=[0]).merge(lines[:1].to_dataset())
    first = first.assign(ParticleMasses.equal(PARTICLE_MASS).to_variables())
    expected = predict(first, {"toy": MODEL}, Velocities(V_INFINITY, maxwellian(V_INFINITY)))
    expected = expected.sel(velocity_model="halo", drop=True).squeeze(drop=True)

    toy = expected[["tail_tau", "tail_event_rate"]]
    for name in ("tau", "event_rate"):
        values = np.array([galaxy[name].values for galaxy in measured])
        epsilon = (values - float(expected[name])) / float(expected[f"sigma_{name}"])
        toy[f"epsilon_{name}"] = variable(
            ("galaxy", "experiment"), epsilon, "1", "(measured − predicted)/σ"
        )
        toy[name] = expected[name]
        toy[f"sigma_{name}"] = expected[f"sigma_{name}"]
    typical = int(np.argsort(measured[0]["event_rate"].values)[len(lines) // 2])
    example = measured[0].isel(experiment=typical)
    toy = toy.assign(
        rate_distribution=expected["rate_distribution"],
        example_distribution=example["rate_distribution"],
        example_event_rate=example["event_rate"],
        example_experiment=variable((), typical, "1", "first galaxy's experiment of median Γ"),
        mean_n_cone=variable(
            (), np.mean([galaxy["n_cone"] for galaxy in measured]), "1", "particles in a cone"
        ),
    ).assign_coords(duration_edge=measured[0]["duration_edge"])
    return toy.merge(calibration(toy))


def validate_toy(settings: ToySettings, threads: int | None = None) -> xr.Dataset:
    """The content of `toy/validation.nc`; refuses toy galaxies whose errors are not calibrated."""
    toy = run_toy(settings.galaxies, settings.seed, threads)
    if failed := failures(toy):
        raise InputError(
            f"The toy galaxy is not calibrated: {'; '.join(failed)}. Chance does this to under one "
            "seed in a thousand. Raise `toy.galaxies`; if it fails again, trust no lensing result."
        )
    return toy


def calibration(toy: xr.Dataset) -> xr.Dataset:
    """The pooled mean and half-width of ε, beside what the exact law expects of them."""
    names = ("tau", "event_rate")
    found = [float(toy[f"epsilon_{name}"].mean()) for name in names]
    found += [float(half_width(toy[f"epsilon_{name}"].values.ravel())) for name in names]
    expected = [0.0, 0.0]
    for name in names:
        low, high = np.interp([0.16, 0.84], 1 - toy[f"tail_{name}"], toy["epsilon"])
        expected.append((high - low) / 2)
    scatter, floor = np.transpose(list(_SCATTER_AND_FLOOR.values()))
    tolerance = np.maximum(_SIGMAS_ALLOWED * scatter / np.sqrt(toy.sizes["galaxy"]), floor)
    return xr.Dataset(
        {
            "found": variable("check", found, "1", "pooled over the galaxies"),
            "expected": variable("check", expected, "1", "from the exact law of shot noise"),
            "tolerance": variable("check", tolerance, "1", "largest difference allowed"),
        },
        coords={"check": variable("check", list(_SCATTER_AND_FLOOR), "1", "calibration check")},
    )


def failures(checks: xr.Dataset) -> list[str]:
    """A sentence for each calibration check that is not met. NaN meets none."""
    sentences = []
    for name in checks["check"].values:
        found = float(checks["found"].sel(check=name))
        expected = float(checks["expected"].sel(check=name))
        tolerance = float(checks["tolerance"].sel(check=name))
        if not abs(found - expected) <= tolerance:
            sentences.append(f"the {name} is {found:.3f}, not {expected:.3f} ± {tolerance:.3f}")
    return sentences
