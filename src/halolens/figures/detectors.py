"""What laboratories see: speeds and η, nuclear recoils, and the axion line."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from halolens.figures.style import (
    BELOW_LEGEND,
    BLACK,
    BLUE,
    GREEN,
    GREY,
    VERMILION,
    Drawing,
    draw_bands,
    headroom,
    mark_range,
    panels,
)
from halolens.numerics.bands import HANDFUL
from halolens.report.results import recoil_case
from halolens.text.wording import NUCLEI, band_words, number
from halolens.units import Array

_BANDS_NOTE = (
    "Shading holds 68% and 95% of observers; dashes hold 68% if shot noise alone told them apart."
)


def speeds(detectors: xr.Dataset) -> Drawing:
    figure, (density, galactic, lab, eta, amplitude, phase) = panels(3, 2)
    _histogram(density, detectors, "density", "local density [GeV/cm³]")
    speed, v_min = detectors["speed"].values, detectors["v_min"].values
    top = v_min[np.flatnonzero(detectors["eta_pooled"] + detectors["eta_standard"])[-1]]
    for panel, frame in ((galactic, "galactic"), (lab, "lab")):
        _signal(panel, detectors, f"speed_{frame}", speed, 1e3)
        place = "the galaxy's frame" if frame == "galactic" else "the laboratory"
        panel.set(
            xlabel=f"speed in {place} [km/s]",
            ylabel="$f(v)$ [$10^{-3}$ s/km]",
            ylim=(0, None),
            xlim=(0, top),
        )
    _signal(eta, detectors, "eta", v_min)
    eta.set(ylabel="$\\eta(v_{\\min})$ [s/km]", yscale="log", ylim=(1e-7, 2e-2))
    _signal(amplitude, detectors, "modulation_amplitude", v_min, 1e4)
    ceiling = 1.1e4 * np.nanmax(detectors["modulation_amplitude_band"].values[3])
    amplitude.set(ylabel="annual amplitude of $\\eta$ [$10^{-4}$ s/km]", ylim=(0, ceiling))
    _signal(phase, detectors, "modulation_phase", v_min)
    phase.set(ylabel="day of the year on which $\\eta$ peaks", ylim=(0, 365))
    few = detectors["n_above_v_min"].median("observer").values < HANDFUL
    thin_from = v_min[np.argmax(few)]
    for panel in (eta, amplitude, phase):
        _mark_handful(panel, thin_from, top)
        panel.set(xlabel="$v_{\\min}$ [km/s]", xlim=(0, top))
    eta.legend(loc="lower left")
    return figure, (
        f"Dark matter at {detectors.sizes['observer']} observers on the "
        f"{detectors.attrs['observers'].replace('_', ' ')}. (a) Density: "
        f"{band_words(detectors['density_band'].values)} GeV/cm³. (b, c) Speeds, (d) mean inverse "
        f"speed, (e, f) its annual modulation; noise inflates a single sphere's amplitude. "
        f"{_BANDS_NOTE} Above {thin_from:.0f} km/s a typical sphere has under {HANDFUL} particles."
    )


def recoils(detectors: xr.Dataset) -> Drawing:
    nuclei, case = detectors["nucleus"].values, recoil_case(detectors)
    figure, axes = panels(len(nuclei), 3, size=(3.7, 2.9))
    mass = detectors["wimp_mass"].values
    for column, nucleus in enumerate(nuclei):
        spectrum, *limits = axes[column :: len(nuclei)]
        own = detectors.sel(nucleus=nucleus)
        one_mass = own.sel(wimp_mass=case["wimp_mass"])
        _signal(spectrum, one_mass, "recoil_rate", own["recoil_energy"].values)
        peak = float(one_mass["recoil_rate_standard"].max())
        spectrum.set(xlabel="recoil energy [keV]", ylabel="$dR/dE$ [1/(t yr keV)]", yscale="log")
        spectrum.set(ylim=(1e-4 * peak, 4 * peak), xlim=(0, 100))
        spectrum.set_title(f"{NUCLEI[nucleus]}, {case['wimp_mass']:g} GeV")
        chosen = own.sel(threshold=case["threshold"])
        few = chosen["n_above_threshold"].median("observer").values < HANDFUL
        views = (
            ("limit_factor", BLUE, "as simulated"),
            ("limit_factor_rescaled", GREEN, "at the standard density"),
        )
        for panel, (name, colour, title) in zip(limits, views, strict=True):
            _signal(panel, chosen, name, mass, colour=colour)
            others = [t for t in own["threshold"].values if t != case["threshold"]]
            for threshold, dashes in zip(others, (":", "-.", "--"), strict=False):
                pooled = own[f"{name}_pooled"].sel(threshold=threshold)
                panel.plot(
                    mass,
                    pooled,
                    color=VERMILION,
                    ls=dashes,
                    lw=0.9,
                    label=f"pooled, above {threshold:g} keV",
                )
            if few.any():
                _mark_handful(panel, mass[0], mass[min(np.flatnonzero(few)[-1] + 1, len(mass) - 1)])
            panel.set(
                xlabel="WIMP mass [GeV]",
                ylabel="limit over the standard",
                xscale="log",
                yscale="log",
                ylim=(0.1, 10),
            )
            panel.margins(x=0)
            panel.set_title(f"above {case['threshold']:g} keV, {title}")
    figure.legend(
        *axes[len(nuclei)].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=min(1 + len(nuclei), 5),
    )
    example = detectors.sel(case)
    return figure, (
        "Spin-independent nuclear recoils. Top: spectra for 10⁻⁴⁵ cm². Below: the factor by which "
        "a limit on the cross section moves against the standard halo; above 1 it is weaker. For "
        f"{NUCLEI[case['nucleus']]}, {case['wimp_mass']:g} GeV and {case['threshold']:g} keV it is "
        f"{band_words(example['limit_factor_band'].values)} as simulated, and "
        f"{band_words(example['limit_factor_rescaled_band'].values)} at the standard density. "
        f"{_BANDS_NOTE}"
    )


def axions(detectors: xr.Dataset) -> Drawing:
    figure, (line, width, snr) = panels(3)
    shift = 1e6 * detectors["frequency_shift"].values
    _signal(line, detectors, "axion_line", shift, 1e-6)
    end = shift[
        np.searchsorted(
            np.cumsum(detectors["axion_line_pooled"]),
            0.998 * float(detectors["axion_line_pooled"].sum()),
        )
    ]
    line.set(
        xlabel="$\\Delta\\nu/\\nu$ [$10^{-6}$]",
        ylabel="probability density [$10^6$]",
        xlim=(0, end),
        ylim=(0, None),
    )
    line.legend()
    _histogram(width, detectors, "axion_width", "rms width of the line [$10^{-7}$]", 1e7)
    _histogram(snr, detectors, "axion_snr", "signal-to-noise over the standard")
    return figure, (
        f"The axion line in the Sun's frame. (a) Its shape. {_BANDS_NOTE} (b) Its rms width; "
        f"pooled it is {number(detectors['axion_width_pooled'])}, against the standard "
        f"{number(detectors['axion_width_standard'])}. (c) A haloscope's signal-to-noise with the "
        f"standard filter: {band_words(detectors['axion_snr_band'].values)} times the standard as "
        f"simulated, and {band_words(detectors['axion_snr_rescaled_band'].values)} at the "
        "standard density."
    )


def _signal(
    panel: Axes, detectors: xr.Dataset, name: str, x: Array, scale: float = 1.0, colour: str = BLUE
) -> None:
    band, noise, pooled, standard = (
        scale * detectors[f"{name}_{form}"].values
        for form in ("band", "noise_band", "pooled", "standard")
    )
    draw_bands(panel, x, band, colour, "median observer", noise)
    panel.plot(x, pooled, color=VERMILION, lw=1, label="pooled")
    panel.plot(x, standard, color=BLACK, label="standard halo")


def _histogram(
    panel: Axes, detectors: xr.Dataset, name: str, label: str, scale: float = 1.0
) -> None:
    values = scale * detectors[name].values
    panel.stairs(
        *np.histogram(values[np.isfinite(values)], 14), color=BLUE, lw=1.3, label="observers"
    )
    low, high = scale * detectors[f"{name}_noise_band"].values[[1, 3]]
    mark_range(panel, low, high, GREY, "68%, shot noise alone")
    panel.axvline(
        scale * float(detectors[f"{name}_standard"]),
        color=BLACK,
        ymax=BELOW_LEGEND,
        label="standard halo",
    )
    panel.set(xlabel=label, ylabel="number of observers")
    headroom(panel)
    panel.legend(loc="upper right")


def _mark_handful(panel: Axes, low: float, high: float) -> None:
    label = f"under {HANDFUL} particles a sphere"
    panel.axvspan(low, high, color="0.92", lw=0, zorder=0, label=label)
