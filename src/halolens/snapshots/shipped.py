"""The Milky Way analogues that ship with halolens."""

import pandas as pd

from halolens.halo import Halo
from halolens.settings.bundle import STEPS_TABLE, milky_way_files
from halolens.storage import read_halo

SHIPPED_HALOS = "simulated Milky Ways"  # the `halos` attribute of a result over them


def halved_step_ratios() -> pd.DataFrame:
    """(seed, quantity): a halo's value when grown with time steps half as long, over its own."""
    runs = pd.read_csv(STEPS_TABLE, index_col=["steps", "seed"]).select_dtypes("number")
    return runs.loc["halved"] / runs.loc["as shipped"]


def milky_way() -> list[Halo]:
    """Sixteen simulated Milky Ways, each with its `disc_axis` and `circular_speed`.

    Each grew round a rigid disc and bulge, has particles of 8e6 Msun, and is complete to beyond
    R200. `docs/milky-way.md` says how they were chosen, and what they lack.

    >>> halos = milky_way()
    >>> len(halos), all(220 <= halo.circular_speed <= 245 for halo in halos)
    (16, True)
    """
    return [read_halo(path) for path in milky_way_files()]
