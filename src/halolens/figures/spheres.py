"""Figure 12: counts and energy spectra in spheres about the observers."""

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from halolens.figures.style import BLACK, BLUE, GREEN, GREY, Drawing, panels
from halolens.text.wording import PLACES, p_words
from halolens.units import Array

_SHOWN = 4


def counts_and_spectra(spheres: xr.Dataset) -> Drawing:
    figure, (counts, frame) = panels(2, height=3.1)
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
    edges, spectra = spheres["energy_edge"].values / 1e4, 1e5 * spheres["spectrum"].values[chosen]
    energy, maxwellian = _through_bins(edges, 1e5 * spheres["spectrum_predicted"].values)
    top = 1.25 * max(np.nan_to_num(spectra).max(), maxwellian.max())
    for place, (observer, spectrum) in enumerate(zip(chosen, spectra, strict=True)):
        panel = frame.inset_axes((place % 2 / 2, 0.5 - place // 2 / 2, 0.5, 0.5))
        panel.stairs(
            np.nan_to_num(spectrum), edges, color=BLUE, lw=1.1, label=f"N = {count[observer]}"
        )
        panel.plot(energy, maxwellian, ":", color=BLACK, label="Maxwellian" if place == 0 else None)
        pooled = 1e5 * spheres["spectrum_pooled"]
        panel.stairs(pooled, edges, color=GREEN, lw=0.7, label="pooled" if place == 0 else None)
        panel.set(ylim=(0, top), xlim=(0, 0.98 * edges[-1]))
        panel.tick_params(labelleft=place % 2 == 0, labelbottom=place >= 2, labelsize=7)
        panel.legend(loc="upper right")
    within = np.mean(np.abs(spheres["epsilon_mass"].values) < 2)
    return figure, (
        f"Figure 12. {len(count)} spheres of radius {float(spheres['sphere_radius']):g} kpc, "
        f"{PLACES[spheres.attrs['observers']]}. (a) Counts against the triaxial "
        f"model; {within:.0%} lie within 2σ. (b) Energy spectra of the four observers at the "
        "middle of each quarter by count, against the Maxwellian with "
        f"v∞ = {float(spheres['v_infinity']):.0f} km/s. "
        f"Over the {int(spheres['independent'].sum())} spheres that do not overlap, χ² gives "
        f"{p_words(spheres['joint_p_value_maxwellian'])} against the Maxwellian and "
        f"{p_words(spheres['joint_p_value_pooled'])} against their own mean spectrum."
    )


def _through_bins(edges: Array, means: Array) -> tuple[Array, Array]:
    """The smooth spectrum that has these means over the bins. Its integral is smooth in √κ."""
    below = np.append(0, np.cumsum(means * np.diff(edges)))
    roots = np.sqrt(edges)
    odd = CubicSpline(np.append(-roots[:0:-1], roots), np.append(-below[:0:-1], below))
    fine = np.linspace(roots[1] / 20, roots[-1], 200)
    return fine**2, (odd(fine, 1) - odd(0, 1) * np.exp(-((2 * fine / roots[1]) ** 2))) / (2 * fine)
