"""Each model's error in the Milky Ways, beside that in the disc-free reference halo."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from halolens.figures.style import BLACK, BLUE, GREY, VERMILION, Drawing, legend_below, panels
from halolens.geometry import Target
from halolens.report.captions import target_words
from halolens.report.discs import discs_sentence, pooled

_WIDTH = 0.2  # of a bar
# For each placement: the suffix of its variables, its bar's offset, its colour and label.
_PLACEMENTS = (
    ("_sphere", 0.5, BLUE, "discs, observers all round"),
    ("", 1.5, VERMILION, "discs, solar circle"),
)


def models(errors: xr.Dataset) -> Drawing:
    figure, (tau, rate, bias) = panels(3, height=3.1)
    _error_panel(tau, errors, "tau")
    _error_panel(rate, errors, "event_rate")
    _bias_panel(bias, errors)
    tau.set_ylabel("true error in $\\tau$ [%]")
    rate.set_ylabel("true error in $\\Gamma$ [%]")
    bias.set_ylabel("true $\\tau$ over predicted")
    names = [str(name).replace("_", " ") for name in errors["model"].values]
    for panel in (tau, rate, bias):
        panel.set_xticks(range(len(names)), names, rotation=25, ha="right", rotation_mode="anchor")
        panel.set_xlim(-0.5, len(names) - 0.5)
    legend_below(figure, tau, columns=3)
    return figure, (
        f"{discs_sentence(errors)} (a, b) Rms errors towards the LMC with shot noise taken out: "
        "bars pool the halos, and dots are single ones, which the noise scatters. The disc-free "
        "halo's plane is that across its short axis. (c) Each halo's mean on the solar circle, "
        f"and the mean of those. Target: {target_words('the LMC', Target())}."
    )


def _error_panel(panel: Axes, errors: xr.Dataset, name: str) -> None:
    places = np.arange(errors.sizes["model"])
    has_reference = errors["model"].values != "rotation_curve"
    for suffix, offset, colour, label in (
        ("_sphere", -1.5, GREY, "no disc, observers all round"),
        ("", -0.5, "#CCCCCC", "no disc, observers in a plane"),
    ):
        heights = 100 * errors[f"reference_true_error_{name}{suffix}"].values[has_reference]
        where = places[has_reference] + offset * _WIDTH
        panel.bar(where, heights, _WIDTH, color=colour, label=label)
    for suffix, offset, colour, label in _PLACEMENTS:
        where = places + offset * _WIDTH
        variance = f"true_variance_{name}{suffix}"
        heights = [100 * pooled(errors, variance, model).rms for model in errors["model"].values]
        panel.bar(where, heights, _WIDTH, color=colour, label=label)
        each = 100 * errors[f"true_error_{name}{suffix}"].transpose("model", "halo").values
        dots = panel.plot(where, each, ".", ms=1.5, color=BLACK)
    dots[0].set_label("one Milky Way")


def _bias_panel(panel: Axes, errors: xr.Dataset) -> None:
    places = np.arange(errors.sizes["model"])
    each = 1 + errors["bias_tau"].transpose("model", "halo").values
    means = [pooled(errors, "bias_tau", model) for model in errors["model"].values]
    panel.axhline(1, color=GREY, lw=0.6)
    panel.plot(places - 0.1, each, ".", ms=1.5, color=BLACK)
    panel.errorbar(
        places + 0.1,
        [1 + one.mean for one in means],
        [one.error for one in means],
        fmt="o",
        ms=4,
        color=VERMILION,
    )
