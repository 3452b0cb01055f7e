"""`summary.txt`: a run's warnings and its answer in a few lines, as the terminal shows them."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from halolens.report.answers import factors_by_label
from halolens.report.discs import discs_sentence
from halolens.report.paper import paper_sentences
from halolens.report.results import HaloResults
from halolens.report.searches import overview
from halolens.storage import open_once

_MOST_ROWS = 6  # for each halo


def summary_text(
    halos: Sequence[HaloResults],
    searches: Sequence[xr.Dataset],
    models: xr.Dataset | None,
    files: Sequence[Path],
) -> str:
    lines = [f"Warning: {warning}" for warning in warnings_of(files)]
    for halo in halos:
        lines += paper_sentences(halo.folder / "claims.csv")
    if models is not None:
        lines.append(discs_sentence(models))
    if searches:
        lines += overview(searches)
    for halo in halos:
        lines.append(f"{halo.name}, over the standard halo (median and 68% of observers):")
        rows = list(factors_by_label(halo).items())[:_MOST_ROWS]
        lines += [f"  {label}: {factors.quoted_first}" for label, factors in rows]
    return "".join(f"{line}\n" for line in lines)


def warnings_of(files: Sequence[Path]) -> list[str]:
    """Each warning that these results hold, once, with the first file that has it."""
    first: dict[str, Path] = {}
    for path in files:
        if path.suffix == ".nc":
            for warning in open_once(path).attrs["warnings"].splitlines():
                first.setdefault(warning, path)
    return [f"{warning} [{path}]" for warning, path in first.items()]
