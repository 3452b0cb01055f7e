"""The one look of every figure, and how a figure is stored."""

from collections.abc import Iterable
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from halolens.storage import replacing, write_text
from halolens.units import Array

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#777777"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)

Drawing = tuple[Figure, str]  # a figure and its caption

BELOW_LEGEND = 0.75  # of a panel's height
_OFF_SCALE = 1e30  # stands for ∞, so that a band runs off the panel and does not vanish
_PANEL_INCHES = (3.7, 3.2)
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titley": 1.0,  # finding its height is a fifth of the time to draw
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=PALETTE),
    "mathtext.default": "regular",
    "savefig.dpi": 200,
}


def panels(
    columns: int = 1,
    rows: int = 1,
    size: tuple[float, float] = _PANEL_INCHES,
    projection: str | None = None,
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row, lettered where there are several."""
    mpl.rcParams.update(_STYLE)
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = list(
        figure.subplots(rows, columns, squeeze=False, subplot_kw={"projection": projection}).flat
    )
    if len(axes) > 1:
        for letter, panel in zip(ascii_lowercase, axes, strict=False):
            panel.set_title(f"({letter})", loc="left", fontweight="bold")
    return figure, axes


def save(figure: Figure, caption: str, paths: Iterable[Path]) -> None:
    """Write the PNG, the PDF, and the caption as a text file."""
    if engine := figure.get_layout_engine():  # once, or each format would be drawn twice
        engine.execute(figure)
        figure.set_layout_engine(None)
    for path in paths:
        if path.suffix == ".txt":
            write_text(f"{caption}\n", path)
            continue
        undated = {"CreationDate": None} if path.suffix == ".pdf" else None
        with replacing(path) as partial:
            figure.savefig(partial, format=path.suffix[1:], metadata=undated)


def draw_bands(
    panel: Axes, x: Array, band: Array, colour: str, label: str, noise: Array | None = None
) -> None:
    """A median with its 68% and 95% bands, and dashed, the 68% band of shot noise alone."""
    band = np.minimum(band, _OFF_SCALE)
    panel.plot(x, band[2], color=colour, label=label)
    panel.fill_between(
        x, band[1], band[3], color=colour, alpha=0.35, lw=0, label="68% of observers"
    )
    panel.fill_between(
        x, band[0], band[4], color=colour, alpha=0.15, lw=0, label="95% of observers"
    )
    if noise is not None:
        lines = panel.plot(x, np.minimum(noise[[1, 3]].T, _OFF_SCALE), color=BLACK, ls="--", lw=0.7)
        lines[0].set_label("68%, shot noise alone")


def mark_range(panel: Axes, low: float, high: float, colour: str, label: str) -> None:
    """A shaded range that stops short of the room that `headroom` leaves for the legend."""
    panel.axvspan(low, high, ymax=BELOW_LEGEND, color=colour, alpha=0.2, lw=0, label=label)


def headroom(panel: Axes, factor: float = 1.4) -> None:
    """Make room for a legend above the data."""
    low, high = panel.get_ylim()
    is_log = panel.get_yscale() == "log"
    panel.set_ylim(low, low * (high / low) ** factor if is_log else low + factor * (high - low))
