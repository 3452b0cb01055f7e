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


def clouds_sentence(clouds: xr.Dataset) -> str:
    """Medians over the halos."""

    def share(part: str, cloud: str, name: str = "tau") -> str:
        return percent(shares(clouds, name, cloud).sel(part=part).median())

    return (
        f"In {clouds.sizes['halo']} Milky Ways with a live LMC, its tidal debris gives "
        f"{share('debris', 'LMC')} of τ towards the LMC and {share('debris', 'SMC')} towards the "
        f"SMC ({share('debris', 'LMC', 'event_rate')} and {share('debris', 'SMC', 'event_rate')} "
        f"of the rate). The dark matter still bound to it gives {share('bound', 'LMC')} and "
        f"{share('bound', 'SMC')} of τ, and the wake that it raises in the Galaxy's halo gives "
        f"{share('wake', 'LMC')} and {share('wake', 'SMC')}."
    )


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
