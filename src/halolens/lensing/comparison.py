"""The stage that sets a halo's experiments beside the models that were fitted to it."""

import xarray as xr

from halolens.lensing.predict import Velocities, predict
from halolens.lensing.statistics import summarise_errors, summarise_inference
from halolens.models.analytic import PUBLISHED_V_INFINITY
from halolens.models.table import models_from_dataset
from halolens.settings.lensing import FitSettings

_TENSORS = {"measured": "dispersion_tensor", "virial": "virial_tensor"}


def compare_with_models(
    experiments: xr.Dataset, fits: xr.Dataset, settings: FitSettings, threads: int | None = None
) -> xr.Dataset:
    """The content of `predictions.nc`: each model's predictions, and its errors summed up."""
    tensor = fits[_TENSORS[settings.anisotropy]].values
    velocities = Velocities(float(fits["v_infinity"]), tensor, PUBLISHED_V_INFINITY)
    predictions = predict(experiments, models_from_dataset(fits), velocities, threads)
    predictions.update(summarise_errors(experiments, predictions))
    predictions.update(summarise_inference(experiments, predictions))
    return predictions
