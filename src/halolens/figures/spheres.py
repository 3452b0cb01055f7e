"""Figure 12: counts and energy spectra in spheres about the observers."""

import numpy as np
import xarray as xr

from halolens.figures.style import BLACK, BLUE, GREEN, GREY, Drawing, panels
from halolens.text.wording import p_words

_SHOWN = 4


def counts_and_spectra(spheres: xr.Dataset) -> Drawing:
    figure, (counts, frame) = panels(2, size=(4.2, 3.7))
    predicted, count = spheres["count_predicted"].values, spheres["count"].values
    line = np.linspace(0.9 * predicted.min(), 1.08 * predicted.max())
    counts.plot(predicted, count, "o", ms=3, color=BLUE, label="observers")
    counts.plot(line, line, color=GREY, lw=0.7, label="equality")
    counts.plot(line, line[:, None] + np.outer(np.sqrt(line), [-2, 2]), color=BLACK, lw=0.9)[
        0
    ].set_label("±2σ")
    counts.set(xlabel="predicted number of particles", ylabel="measured number of particles")
    counts.legend(loc="upper left")

    ranked = np.argsort(count, kind="stable")
    chosen = ranked[(2 * np.arange(_SHOWN) + 1) * len(count) // (2 * _SHOWN)]
    frame.set(xticks=[], yticks=[], frame_on=False)
    frame.set_xlabel("kinetic energy $\\kappa$ [$10^4$ km²/s²]", labelpad=16)
    frame.set_ylabel("$N^{-1}\\,dN/d\\kappa$ [$10^{-5}$ s²/km²]", labelpad=20)
    energy, spectra = spheres["energy"].values / 1e4, 1e5 * spheres["spectrum"].values[chosen]
    maxwellian = 1e5 * spheres["spectrum_predicted"].values
    top = 1.25 * max(np.nan_to_num(spectra).max(), maxwellian.max())
    for place, (observer, spectrum) in enumerate(zip(chosen, spectra, strict=True)):
        panel = frame.inset_axes((place % 2 / 2, 0.5 - place // 2 / 2, 0.5, 0.5))
        edges = spheres["energy_edge"].values / 1e4
        panel.stairs(
            np.nan_to_num(spectrum), edges, color=BLUE, lw=1.1, label=f"N = {count[observer]}"
        )
        panel.plot(energy, maxwellian, ":", color=BLACK, label="Maxwellian" if place == 0 else None)
        pooled = 1e5 * spheres["spectrum_pooled"]
        panel.plot(energy, pooled, color=GREEN, lw=0.7, label="pooled" if place == 0 else None)
        panel.set(ylim=(0, top), xlim=(0, 0.98 * edges[-1]))
        panel.tick_params(labelleft=place % 2 == 0, labelbottom=place >= 2, labelsize=8)
        panel.legend(loc="upper right")
    within = np.mean(np.abs(spheres["epsilon_mass"].values) < 2)
    return figure, (
        f"Figure 12. {len(count)} spheres of radius {float(spheres['sphere_radius']):g} kpc, on "
        f"the {spheres.attrs['observers'].replace('_', ' ')}. (a) Counts against the triaxial "
        f"model; {within:.0%} lie within 2σ. (b) Energy spectra of the four observers at the "
        "middle of each quarter by count, against the Maxwellian with "
        f"v∞ = {float(spheres['v_infinity']):.0f} km/s. "
        f"Over the {int(spheres['independent'].sum())} spheres that do not overlap, χ² gives "
        f"{p_words(spheres['joint_p_value_maxwellian'])} against the Maxwellian and "
        f"{p_words(spheres['joint_p_value_pooled'])} against their own mean spectrum."
    )
