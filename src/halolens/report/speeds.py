"""The local speeds in words, and as plain tables for other codes."""

import numpy as np
import pandas as pd
import xarray as xr

from halolens.bands.quantiles import HANDFUL, LEVELS
from halolens.report.exports import text_table
from halolens.report.searches import halos_words, ranges_words
from halolens.text.wording import median_words

_SHOWN_SPEEDS = [0, 200, 300, 400, 500, 600, 700]  # km/s


def speeds_sentence(speeds: xr.Dataset) -> str:
    ratio = (speeds["eta_band"] / speeds["eta_standard"]).sel(v_min=500).values
    return (
        f"In {halos_words(speeds)}, the local density is "
        f"{median_words(speeds['density_band'].values)} GeV/cm³, and η at 500 km/s is "
        f"{median_words(ratio)} times the standard halo's (median and 68% range over "
        f"{ranges_words(speeds)}; shot noise removed)."
    )


def eta_table(speeds: xr.Dataset) -> pd.DataFrame:
    rows = []
    for v_min in _SHOWN_SPEEDS:
        there = speeds.sel(v_min=v_min)
        ratio = median_words((there["eta_band"] / there["eta_standard"]).values)
        note = f"; a halo has under {HANDFUL} particles" if there["eta_is_sparse"] else ""
        rows.append({"v_min, km/s": v_min, "η over the standard (68%)": ratio + note})
    return pd.DataFrame(rows)


def speed_tables(speeds: xr.Dataset) -> dict[str, str]:
    """By variable: the standard halo, the band, and then each halo, under a `#` header."""
    about = (
        f"In {halos_words(speeds)}, with {speeds.attrs['assumptions']}.\n"
        f"The band is over {ranges_words(speeds)}, with shot noise taken out."
    )
    names = ["_".join(str(name).split()) for name in speeds["halo"].values]
    tables = {}
    for name in ("density", "eta", "speed_lab"):
        values = speeds[name]
        columns = {"standard": speeds[f"{name}_standard"].values}
        columns |= dict(zip(LEVELS, speeds[f"{name}_band"].values, strict=True))
        columns |= dict(zip(names, values.values, strict=True))
        columns = {f"{label}[{values.units}]": column for label, column in columns.items()}
        header = f"{values.long_name}\n{about}"
        if values.ndim > 1:
            axis = str(values.dims[1])
            columns = {f"{axis}[km/s]": speeds[axis].values} | columns
            columns["is_sparse"] = speeds[f"{name}_is_sparse"].values
            header += f"\nis_sparse is {speeds[f'{name}_is_sparse'].long_name}."
        rows = np.column_stack(list(columns.values()))
        tables[name] = text_table(rows, f"{header}\n{' '.join(columns)}")
    return tables
