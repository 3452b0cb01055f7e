"""The answer to the paper's question about a satellite's debris, from `clouds.nc`."""

import numpy as np
import pandas as pd
import xarray as xr

from halolens.text.wording import percent

PART_NAMES = {
    "galaxy": "the Galaxy's halo",
    "wake": "its wake",
    "bound": "the bound LMC",
    "debris": "the LMC's debris",
}
_QUANTITIES = {"tau": "τ", "event_rate": "Γ"}


def shares(clouds: xr.Dataset, name: str, cloud: str) -> xr.DataArray:
    """(part, halo): each part's share of `tau` or `event_rate` towards one of the Clouds."""
    parts = clouds[name].sel(cloud=cloud)
    return parts / parts.sum("part")


def clouds_sentences(clouds: xr.Dataset) -> list[str]:
    """Medians over the halos. The first two sentences answer the question."""

    def share(part: str, cloud: str, name: str = "tau") -> str:
        return percent(shares(clouds, name, cloud).sel(part=part).median())

    of_debris = [
        f"Towards the {cloud}, the LMC's tidal debris gives {share('debris', cloud)} of the "
        f"optical depth and {share('debris', cloud, 'event_rate')} of the event rate."
        for cloud in ("LMC", "SMC")
    ]
    of_others = [
        f"{subject} gives {share(part, 'LMC')} of the optical depth towards the LMC, and "
        f"{share(part, 'SMC')} towards the SMC."
        for part, subject in (
            ("bound", "The dark matter still bound to the LMC"),
            ("wake", "The LMC's wake in the Galaxy's halo"),
        )
    ]
    return of_debris + of_others


def clouds_table(clouds: xr.Dataset) -> pd.DataFrame:
    """Each part's share in %: the median over the halos, and the range that holds 68% of them."""
    columns = {"share, %": list(PART_NAMES.values())}
    for cloud in clouds["cloud"].values:
        for name, symbol in _QUANTITIES.items():
            by_part = shares(clouds, name, cloud).sel(part=list(PART_NAMES))
            quantiles = np.percentile(100 * by_part.values, [50, 16, 84], axis=1)
            columns[f"{symbol} towards the {cloud}"] = [
                f"{median:.1f} ({low:.1f}–{high:.1f})" for median, low, high in quantiles.T
            ]
    return pd.DataFrame(columns)
