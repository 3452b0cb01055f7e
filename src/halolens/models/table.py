"""Density models as rows of a table, which is how `fits.nc` holds them."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from halolens.models.density import PROFILES, DensityModel
from halolens.storage import axis_coordinate, variable

PARAMETERS = {
    "scale_mass": ("Msun", "scale mass M_s"),
    "scale_radius": ("kpc", "scale or core radius a_s"),
    "q1": ("1", "intermediate over long axis"),
    "q2": ("1", "short over long axis"),
}


def model_coordinate(models: Mapping[str, DensityModel]) -> xr.Variable:
    return variable("model", list(models), "1", "density model")


def models_to_dataset(models: Mapping[str, DensityModel]) -> xr.Dataset:
    rows = list(models.values())
    profile_names = {kind: name for name, kind in PROFILES.items()}
    columns = {
        name: variable("model", [float(getattr(row, name)) for row in rows], *labels)
        for name, labels in PARAMETERS.items()
    }
    columns["profile"] = variable(
        "model", [profile_names[type(row)] for row in rows], "1", "form of the profile"
    )
    columns["model_axes"] = variable(
        ("model", "principal", "axis"), [row.axes for row in rows], "1", "long, middle, short axis"
    )
    return xr.Dataset(columns, {"model": model_coordinate(models), "axis": axis_coordinate()})


def models_from_dataset(fits: xr.Dataset) -> dict[str, DensityModel]:
    rows = {str(name): fits.sel(model=name) for name in fits["model"].values}
    return {
        name: PROFILES[row["profile"].item()](
            **{parameter: float(row[parameter]) for parameter in PARAMETERS},
            axes=row["model_axes"].values,
        )
        for name, row in rows.items()
    }


def table_one(fits: xr.Dataset) -> pd.DataFrame:
    """Our version of the paper's Table 1, with units in the headings."""
    names = [
        name + suffix
        for name in ("q1", "q2", "scale_mass", "scale_radius")
        for suffix in ("", "_error")
    ]
    names = ["profile", *names, "inner_radius", "outer_radius"]
    units = {name: fits[name].attrs["units"] for name in names}
    headings = {name: f"{name} [{unit}]" for name, unit in units.items() if unit != "1"}
    return fits[names].to_pandas().rename(columns=headings)
