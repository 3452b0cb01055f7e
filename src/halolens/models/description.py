"""The stage that describes a halo: fitted models, and what the particles say without one."""

import xarray as xr

from halolens.halo import Halo
from halolens.models.fitting import fit_models
from halolens.models.shape import Shape
from halolens.models.structure import describe_structure
from halolens.models.table import models_from_dataset
from halolens.settings.lensing import FitSettings


def describe_halo(halo: Halo, shape: Shape, settings: FitSettings) -> xr.Dataset:
    """The content of `fits.nc`."""
    fits = fit_models(halo, shape, settings)
    return fits.merge(describe_structure(halo, shape, settings, models_from_dataset(fits)))
