"""A survey's upper limit on the halo fraction, and how far it moves between observers."""

import numpy as np
import xarray as xr

from halolens.figures.style import BLACK, BLUE, GREEN, GREY, Drawing, draw_bands, panels
from halolens.report.results import limit_factors
from halolens.text.wording import band_words, number


def limit(survey: xr.Dataset) -> Drawing:
    figure, axes = panels(2, size=(4.2, 3.5))
    mass, standard = survey["lens_mass"].values, survey["limit_standard"].values
    lowest = min(
        survey[name].values.min()
        for name in ("limit_band", "limit_rescaled_band", "limit_standard")
    )
    lowest = lowest if np.isfinite(lowest) else 1.0
    views = (
        ("limit_band", BLUE, "as simulated", survey["limit_noise_band"].values),
        ("limit_rescaled_band", GREEN, "at the standard local density", None),
    )
    for panel, (name, colour, title, noise) in zip(axes, views, strict=True):
        panel.plot(
            mass, standard, color=BLACK, marker="o" if len(mass) < 5 else "", label="standard halo"
        )
        draw_bands(panel, mass, survey[name].values, colour, "median observer", noise)
        panel.axhline(1, color=GREY, lw=0.6)
        panel.set_title(title)
        panel.set(xscale="log", yscale="log", ylim=(0.6 * lowest, max(2, 10 * lowest)))
        panel.set(xlabel="lens mass [$M_\\odot$]", ylabel="upper limit on the halo fraction $f$")
        panel.margins(x=0)
    axes[0].legend(loc="lower right", bbox_to_anchor=(0.62, 0.52))
    at, simulated, rescaled = limit_factors(survey)
    return figure, (
        f"The {float(survey['confidence']):.0%} upper limit on the share of the halo in compact "
        f"objects, for {survey.sizes['experiment']:,} observers. At {at:g} Msun the standard halo "
        f"gives f < {number(survey['limit_standard'].sel(lens_mass=at))}. That is multiplied by "
        f"{band_words(simulated)} (a) as simulated, and by {band_words(rescaled)} (b) once each "
        "observer's halo is scaled to the standard density at the Sun."
    )
