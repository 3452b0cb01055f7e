"""`summary.txt`: a run's warnings and its answer in a few lines, as the terminal shows them."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from halolens.paper.claim import ANY_HALO, THIS_HALO
from halolens.report.answers import factors_by_label
from halolens.report.results import HaloResults
from halolens.report.searches import overview
from halolens.storage import open_once

_MOST_HALOS = 4


def summary_text(
    halos: Sequence[HaloResults], searches: Sequence[xr.Dataset], files: Sequence[Path]
) -> str:
    lines = [f"Warning: {warning}" for warning in warnings_of(files)]
    lines += overview(searches) if searches else []
    for halo in halos[:_MOST_HALOS]:
        lines.append(f"{halo.name}, over the standard halo (median and 68% of observers):")
        for label, found in list(factors_by_label(halo).items())[:6]:
            rescaled = f"; at the standard density {found.rescaled.brief}"
            same = found.rescaled.brief == found.simulated.brief
            lines.append(f"  {label}: {found.simulated.brief}{'' if same else rescaled}")
    if len(halos) > _MOST_HALOS:
        lines.append(f"{len(halos) - _MOST_HALOS} more halos are in the report.")
    claims = pd.read_csv(halos[0].folder / "claims.csv")
    tested = claims[claims["agrees"] != "not tested"]
    general, own = (
        tested["agrees"][tested["kind"] == kind] == "yes" for kind in (ANY_HALO, THIS_HALO)
    )
    lines.append(
        f"Widrow & Dubinski (1998): {general.sum()} of {len(general)} claims that hold for any "
        f"halo agree, and {own.sum()} of {len(own)} on their own halo hold in {halos[0].name}."
    )
    return "".join(f"{line}\n" for line in lines)


def warnings_of(files: Sequence[Path]) -> list[str]:
    """Each warning that these results hold, once, with the first file that has it."""
    first: dict[str, Path] = {}
    for path in files:
        if path.suffix == ".nc":
            for warning in open_once(path).attrs["warnings"].splitlines():
                first.setdefault(warning, path)
    return [f"{warning} [{path}]" for warning, path in first.items()]
