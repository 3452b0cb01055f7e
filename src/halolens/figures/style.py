"""The one look of every figure, and how a figure is stored."""

from collections.abc import Iterable
from pathlib import Path
from string import ascii_lowercase

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from halolens.storage import replacing

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#777777"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)

_PANEL_INCHES = (3.7, 3.2)
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=PALETTE),
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}


def panels(
    columns: int = 1, rows: int = 1, size: tuple[float, float] = _PANEL_INCHES
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row, lettered where there are several."""
    mpl.rcParams.update(_STYLE)
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    if len(axes) > 1:
        for letter, panel in zip(ascii_lowercase, axes, strict=False):
            panel.set_title(f"({letter})", loc="left", fontweight="bold")
    return figure, axes


def save(figure: Figure, caption: str, paths: Iterable[Path]) -> None:
    """Write PNG and PDF. The caption travels in their metadata, where the report finds it."""
    for path in paths:
        metadata = (
            {"Description": caption}
            if path.suffix == ".png"
            else {"Subject": caption, "CreationDate": None}
        )
        with replacing(path) as partial:
            figure.savefig(partial, format=path.suffix[1:], metadata=metadata)
        figure.set_layout_engine("none")  # the first save has laid it out
