"""The scatter between halos, beside the scatter between observers within each."""

import numpy as np
import xarray as xr

from halolens.figures.style import BLACK, BLUE, VERMILION, Drawing, panels
from halolens.text.wording import percent

_AXES = {
    "tau": ("optical depth", "$\\tau$ [$10^{-7}$]", 1e7),
    "event_rate": ("event rate", "$\\Gamma$ [$10^{-6}$ per star-year]", 1e6),
    "limit_factor": ("survey limit", "survey limit over the standard", 1),
    "density": ("local density", "local density [GeV/cm³]", 1),
}


def scatter(ensemble: xr.Dataset) -> Drawing:
    names = [name for name in _AXES if ensemble[name].notnull().any()]
    halos = ensemble["halo"].values
    figure, axes = panels(
        len(names), size=(2.9 if len(names) > 2 else 4.4, 1.9 + 0.25 * len(halos))
    )
    rows, words = np.arange(len(halos)), []
    for panel, name in zip(axes, names, strict=True):
        title, label, scale = _AXES[name]
        band = scale * ensemble[name].values
        panel.hlines(rows, band[0], band[4], color=BLUE, lw=1, label="95% of observers")
        panel.hlines(rows, band[1], band[3], color=BLUE, lw=5, label="68% of observers")
        panel.plot(band[2], rows, "|", color=BLACK, ms=10, mew=1.5, label="median")
        between, within = float(ensemble[f"{name}_between"]), float(ensemble[f"{name}_within"])
        middle = np.exp(np.nanmean(np.log(band[2])))
        panel.axvspan(
            middle * np.exp(-between),
            middle * np.exp(between),
            color=VERMILION,
            alpha=0.2,
            lw=0,
            label="scatter between halos",
        )
        panel.set_yticks(rows, halos if panel is axes[0] else [""] * len(rows))
        panel.set(xlabel=label, ylim=(len(rows) - 0.4, -0.6))
        words.append(f"{title} {percent(between)} between and {percent(within)} within")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure, (
        f"{len(halos)} halos compared. The scatter between their medians, and the mean scatter "
        f"over observers within each (which includes shot noise): {'; '.join(words)}."
    )
