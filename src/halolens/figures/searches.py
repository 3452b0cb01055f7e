"""Today's limits with the halo's band, and beneath them the factor by which they move."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from halolens.figures.style import (
    BLACK,
    BLUE,
    PAGE,
    PALETTE,
    VERMILION,
    Drawing,
    draw_bands,
    draw_hidden,
    factor_scale,
    legend_below,
    panels,
)
from halolens.report.searches import halos_words, ranges_words, sentence
from halolens.units import Array

_LABELS = {
    "microlensing": ("lens mass [$M_\\odot$]", "limit on the halo fraction $f$"),
    "recoil": ("WIMP mass [GeV]", "limit on the cross section [cm²]"),
    "haloscope": ("mass [eV]", "limit on the coupling"),
}


def search(result: xr.Dataset) -> Drawing:
    figure, curve, factor = _curve_over_factor(result.attrs["kind"], 4.2)
    mass, own = result["mass"].values, "curve" in result.attrs
    dots = "o" if len(mass) < 3 else ""
    label = "published" if own else "standard halo"
    curve.plot(mass, result["limit_standard"], color=BLACK, ls="--", marker=dots, label=label)
    draw_bands(curve, mass, result["limit_band"].values, BLUE, "median")
    draw_bands(factor, mass, result["factor_band"].values, BLUE, "median")
    draw_hidden(factor, mass, result["factor_band"].values, result["factor_bound"].values, BLUE)
    rescaled = result["factor_rescaled_band"].values[[1, 3]].T
    lines = factor.plot(mass, rescaled, color=VERMILION, lw=0.8, marker=dots and "_")
    lines[0].set_label("68% at the standard density")
    if result.attrs["kind"] == "haloscope" and not own:
        curve.set_ylabel("limit over the published one")
    curve.set_title(f"{result.attrs['title']}: {halos_words(result)}")
    _scale(curve, factor, [result], np.append(result["factor_band"], rescaled))
    legend_below(figure, curve, factor, columns=2)
    return figure, f"Above, the limit; below, its factor over the standard. {sentence(result)}"


def overview(*results: xr.Dataset) -> Drawing:
    """Several searches of one kind."""
    figure, curve, factor = _curve_over_factor(results[0].attrs["kind"], 3.9)
    figure.set_figwidth(PAGE)
    for number, result in enumerate(results):
        mass, colour = result["mass"].values, PALETTE[number % len(PALETTE)]
        curve.plot(mass, result["limit_standard"], color=colour, ls="--", lw=0.8)
        for panel, name in ((curve, "limit_band"), (factor, "factor_band")):
            _, low, median, high, _ = result[name].values
            panel.plot(mass, median, color=colour, label=result.attrs["title"])
            panel.fill_between(mass, low, high, color=colour, alpha=0.25, lw=0)
        draw_hidden(
            factor, mass, result["factor_band"].values, result["factor_bound"].values, colour
        )
    curve.plot([], [], color=BLACK, ls="--", lw=0.8, label="in its standard halo")
    _scale(curve, factor, results, np.concatenate([r["factor_band"][[1, 3]] for r in results], 1))
    legend_below(figure, curve, factor, columns=6)
    return figure, (
        f"Each search's limit in {halos_words(results[0])}, and below it the factor over the limit "
        "in that search's own standard halo. Lines are medians, and shading holds 68% of "
        f"{ranges_words(results[0])}, with shot noise taken out. The standard curves are our own "
        "models of the searches."
    )


def _curve_over_factor(kind: str, height: float) -> tuple[Figure, Axes, Axes]:
    figure, (curve, factor) = panels(1, 2, height / 2)
    curve.get_gridspec().set_height_ratios([2, 1.1])  # type: ignore[union-attr]
    factor.sharex(curve)
    for panel in (curve, factor):
        panel.set_title("", loc="left")
    curve.set(xscale="log", yscale="log", ylabel=_LABELS[kind][1])
    curve.tick_params(labelbottom=False, which="both")
    factor.set(xlabel=_LABELS[kind][0], ylabel="factor")
    return figure, curve, factor


def _scale(curve: Axes, factor: Axes, results: Sequence[xr.Dataset], factors: Array) -> None:
    masses = np.concatenate([result["mass"] for result in results])
    limits = np.concatenate([result["limit_standard"] for result in results])
    limits = limits[np.isfinite(limits)] if np.isfinite(limits).any() else np.ones(1)
    factor_scale(factor, factors)
    lowest, highest = factor.get_ylim()
    top = limits.max() * highest
    if results[0].attrs["kind"] == "microlensing":  # a fraction far above 1 excludes nothing
        top = min(top, max(2, 10 * limits.min()))
    curve.set_ylim(0.8 * lowest * limits.min(), top)
    margin = 1.5 if len(masses) < 3 else 1
    curve.set_xlim(masses.min() / margin, masses.max() * margin)
