"""Unbinned maximum-likelihood fits of density models, with bootstrap errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.optimize import minimize_scalar

from halolens.errors import warn
from halolens.geometry import Target
from halolens.halo import Halo
from halolens.models.analytic import ANALYTIC_MODELS
from halolens.models.density import PROFILES, DensityModel
from halolens.models.shape import Shape, iterate_shape
from halolens.models.table import PARAMETERS, models_to_dataset
from halolens.numerics.sampling import sample_of
from halolens.settings.lensing import FitSettings
from halolens.storage import variable
from halolens.units import Array

SCALE_RADIUS_BOUNDS = (0.1, 1000.0)  # kpc
_BOOTSTRAP_PARTICLES = 30_000
_WIDE_INNER_SHARE = 0.5  # tubes dip inside the observer's radius


@dataclass(frozen=True)
class _Plan:
    """One fit: a profile, the halo's shape or a simpler one, and the region's extent."""

    profile: str
    symmetry: str
    span: str = "region"  # or "wide", or "from the centre"


FITS = {
    "triaxial": _Plan("nfw", "triaxial"),
    "spheroidal": _Plan("nfw", "spheroidal"),
    "spherical": _Plan("nfw", "spherical"),
    "isothermal": _Plan("isothermal", "spherical", "from the centre"),
    "triaxial_wide": _Plan("nfw", "triaxial", "wide"),
}


def fit_models(halo: Halo, shape: Shape, settings: FitSettings) -> xr.Dataset:
    """Table 1 for this halo: every model in `FITS`, then the named analytic ones.

    The region holds ellipsoidal radii. The wide fit spans those that the paper's sight lines cross.
    """
    region, analytic = settings.region, settings.analytic
    wide = (_WIDE_INNER_SHARE * region[0], max(Target().reach / shape.q2, region[1]))
    regions = {
        "region": _clip(region, halo, "The fit region"),
        "wide": _clip(wide, halo, "The wide fit"),
        "from the centre": (0.0, min(region[1], halo.complete_radius)),  # where a core shows
    }
    inside = halo.radius <= max(regions["wide"][1], shape.radius)
    position, mass = halo.position[inside], halo.mass[inside]
    prolate = 1 - shape.q1 > shape.q1 - shape.q2

    def fit_all(position: Array, mass: Array, shape: Shape) -> dict[str, DensityModel]:
        return {
            name: _fit(plan, position, mass, _simplify(shape, plan, prolate), regions[plan.span])
            for name, plan in FITS.items()
        }

    counts = [
        halo.require_particles(
            *regions[plan.span], _simplify(shape, plan, prolate).ellipsoidal_radius(position)
        )
        for plan in FITS.values()
    ]
    models = fit_all(position, mass, shape)
    _warn_of_bounds(models)

    # Resampling a subset is much quicker, and errors go as 1/√N.
    subset = sample_of(len(mass), _BOOTSTRAP_PARTICLES)
    share = len(subset) / len(mass)
    random, replicas = np.random.default_rng(0), []
    for _ in range(settings.bootstrap):
        chosen = random.choice(subset, len(subset))
        resampled = position[chosen], mass[chosen] / share
        refit = fit_all(*resampled, iterate_shape(*resampled, shape, tolerance=2e-4))
        replicas.append([[getattr(model, name) for name in PARAMETERS] for model in refit.values()])
    errors = np.std(replicas, axis=0, ddof=1) * np.sqrt(share)

    published = {name: replace(ANALYTIC_MODELS[name], axes=shape.axes) for name in analytic}
    table = models_to_dataset(models | published)

    def column(values: Sequence[float] | Array, units: str, long_name: str) -> xr.Variable:
        padded = np.concatenate([values, np.full(len(published), np.nan)])
        return variable("model", padded, units, f"{long_name}; NaN if not fitted")

    for (name, (units, _)), error in zip(PARAMETERS.items(), errors.T, strict=True):
        table[f"{name}_error"] = column(error, units, f"bootstrap error of {name}")
    inner, outer = np.transpose([regions[plan.span] for plan in FITS.values()])
    return table.assign(
        inner_radius=column(inner, "kpc", "inner ellipsoidal radius of the fit"),
        outer_radius=column(outer, "kpc", "outer ellipsoidal radius of the fit"),
        n_fitted=column(counts, "1", "particles in the fit"),
    )


def _clip(region: tuple[float, float], halo: Halo, label: str) -> tuple[float, float]:
    inner, outer = region
    if outer > halo.complete_radius:
        warn(
            f"{label} is clipped from {outer:.1f} to {halo.complete_radius:.1f} kpc, where the "
            "data end."
        )
    return inner, min(outer, halo.complete_radius)


def _simplify(shape: Shape, plan: _Plan, prolate: bool) -> Shape:
    """The shape with two axes, or all three, made equal."""
    if plan.symmetry == "spherical":
        return replace(shape, q1=1.0, q2=1.0)
    if plan.symmetry == "spheroidal" and prolate:
        return replace(shape, q1=(shape.q1 + shape.q2) / 2, q2=(shape.q1 + shape.q2) / 2)
    if plan.symmetry == "spheroidal":
        return replace(shape, q1=1.0, q2=2 * shape.q2 / (1 + shape.q1))
    return shape


def _fit(
    plan: _Plan, position: Array, mass: Array, shape: Shape, region: tuple[float, float]
) -> DensityModel:
    """Maximise Σ mᵢ ln(ρ(mᵢ) / mass in the region); the region's mass then sets M_s."""
    m = shape.ellipsoidal_radius(position)
    inside = (m >= region[0]) & (m <= region[1])
    m, weight = m[inside], mass[inside]
    total = weight.sum()

    def trial(log_radius: float) -> DensityModel:
        model = PROFILES[plan.profile](1.0, np.exp(log_radius), shape.q1, shape.q2, shape.axes)
        return replace(model, scale_mass=total / model.mass_between(*region))

    best = minimize_scalar(
        lambda log_radius: -weight @ np.log(trial(log_radius).profile(m)),
        bounds=np.log(SCALE_RADIUS_BOUNDS),
        options={"xatol": 1e-4},
    )
    return trial(best.x)


def _warn_of_bounds(models: dict[str, DensityModel]) -> None:
    for name, model in models.items():
        for bound in SCALE_RADIUS_BOUNDS:
            if abs(model.scale_radius / bound - 1) < 0.01:
                slope = "steeper" if bound == SCALE_RADIUS_BOUNDS[0] else "shallower"
                warn(
                    f"The {name} fit ends on a bound, a scale radius of {bound:g} kpc: "
                    f"the halo's profile is {slope} than this model can be."
                )
