"""The paper's closing question (§6): does a disc help the spherical model?

The paper's experiment is run in each Milky Way twice: from the solar circle, and from all round
the centre as in the paper. The second tells a rounder halo from a change of the observers' places.
The reference halo has no disc, so its circle lies about its short axis, where a disc would settle.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from halolens.geometry import SightLines, Target
from halolens.halo import Halo
from halolens.lensing.experiments import run_experiments
from halolens.lensing.integrals import Integrals
from halolens.lensing.lenses import Lenses
from halolens.lensing.particle_masses import ParticleMasses
from halolens.lensing.velocities import Crossing
from halolens.lensing.volumes import Volumes
from halolens.models.density import DensityModel
from halolens.models.fitting import fit_one, fit_to_rotation_curve
from halolens.models.shape import measure_shape
from halolens.models.structure import v_infinity_inside
from halolens.models.table import model_coordinate
from halolens.numerics.threads import map_chunks
from halolens.settings.lensing import FitSettings, OrientationSettings
from halolens.storage import variable

_FITTED_TO_PARTICLES = ("triaxial", "spheroidal", "spherical")
# Steps of each placement. On the circle, 216 cones already overlap, so more would add nothing.
_STEPS = {"solar_circle": 6, "sphere": OrientationSettings().steps}
_SUFFIXES = {"solar_circle": "", "sphere": "_sphere"}
_PLACES = {"solar_circle": "observers on the solar circle", "sphere": "observers all round"}
_SYMBOLS = {"tau": "τ", "event_rate": "Γ"}


def models_in_discs(
    halos: Mapping[str, Halo], reference: Halo, threads: int | None = None
) -> xr.Dataset:
    """The content of `models.nc`. The disc-free `reference`'s variables begin `reference_`."""
    listed = [reference, *halos.values()]
    of_reference, *of_halos = map_chunks(
        lambda part: model_errors(listed[part.start]), len(listed), 1, threads, None
    )
    result = xr.concat(of_halos, xr.Variable("halo", list(halos)))
    result["halo"].attrs = {"units": "1", "long_name": "halo"}
    for name, values in of_reference.data_vars.items():
        result[f"reference_{name}"] = values
    return result


def model_errors(halo: Halo) -> xr.Dataset:
    """Each model's errors in one halo, with the paper's target, lenses and fit region."""
    shape = measure_shape(halo)
    if halo.disc_axis is None:
        halo = replace(halo, disc_axis=shape.axes[2])
    region = FitSettings().region
    models = {name: fit_one(name, halo, shape, region) for name in _FITTED_TO_PARTICLES}
    models["rotation_curve"] = fit_to_rotation_curve(halo).model
    v_infinity = v_infinity_inside(halo, region[1])

    result = xr.Dataset(coords={"model": model_coordinate(models)})
    result["q1"] = variable((), shape.q1, "1", "intermediate over long axis")
    result["q2"] = variable((), shape.q2, "1", "short over long axis")
    for placement, steps in _STEPS.items():
        experiments = run_experiments(
            halo, shape.axes, Target(), Lenses(), steps, placement, threads=1
        )
        for name, predicted in _predictions(experiments, models, v_infinity).items():
            errors = _errors(experiments, name, predicted, _PLACES[placement])
            result.update({key + _SUFFIXES[placement]: value for key, value in errors.items()})
    return result


def _predictions(
    experiments: xr.Dataset, models: Mapping[str, DensityModel], v_infinity: float
) -> dict[str, xr.DataArray]:
    """τ and Γ over `model` and `experiment`. Every model has the halo's own v∞."""
    lines = SightLines.from_dataset(experiments)
    volumes = Volumes.fine_enough(lines, models.values())
    integrals = Integrals(volumes, Lenses(), ParticleMasses.from_dataset(experiments))
    mean_speed = Crossing.isotropic(v_infinity, lines.target.drift(volumes.z)).mean_speed()
    predicted = {name: np.empty((len(models), len(lines))) for name in _SYMBOLS}
    for row, model in enumerate(models.values()):
        density = volumes.densities(model, lines.bases)
        predicted["tau"][row] = integrals.tau(density.cone)
        predicted["event_rate"][row] = integrals.event_rate(density.tube, mean_speed)
    dims = ("model", "experiment")
    return {name: xr.DataArray(values, dims=dims) for name, values in predicted.items()}


def _errors(
    experiments: xr.Dataset, name: str, predicted: xr.DataArray, place: str
) -> dict[str, xr.Variable]:
    """With μ = measured/predicted − 1, the true error² is ⟨μ²⟩ less the shot noise's variance."""
    mu = experiments[name] / predicted - 1
    noise_variance = (experiments[f"{name}_noise"] / predicted) ** 2
    true_variance = (mu**2 - noise_variance).mean("experiment")
    symbol = _SYMBOLS[name]
    columns = {
        "true_error": (np.sqrt(true_variance.clip(0)), f"rms error in {symbol}, less shot noise"),
        "true_variance": (true_variance, "square of the true error; noise can make it negative"),
        "bias": (mu.mean("experiment"), f"mean of true over predicted {symbol}, less 1"),
    }
    return {
        f"{label}_{name}": variable("model", np.asarray(values), "1", f"{meaning}; {place}")
        for label, (values, meaning) in columns.items()
    }
