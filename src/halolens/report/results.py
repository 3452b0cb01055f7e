"""One halo's result files, and the cases that captions and the report quote."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from halolens.storage import open_dataset
from halolens.units import Array


@dataclass(frozen=True)
class HaloResults:
    results: Path
    name: str
    targets: list[str]
    surveys: list[str]
    lineage: str = ""  # the same for the epochs of one halo

    @property
    def folder(self) -> Path:
        return self.results / "halos" / self.name

    def open(self, stem: str) -> xr.Dataset:
        return open_dataset(self.folder / f"{stem}.nc")

    def main(self, stem: str) -> xr.Dataset:
        """A file of the first target."""
        return self.open(f"{self.targets[0]}/{stem}")


def limit_factors(survey: xr.Dataset) -> tuple[float, Array, Array]:
    """The mass nearest 1 Msun, and its limit's bands over the standard: simulated, rescaled."""
    masses = survey["lens_mass"].values
    remoteness = np.abs(np.log(masses)) + 1e3 * ~np.isfinite(survey["limit_standard"].values)
    there = survey.isel(lens_mass=int(np.argmin(remoteness)))
    simulated, rescaled = (
        (there[name] / there["limit_standard"]).values
        for name in ("limit_band", "limit_rescaled_band")
    )
    return float(there["lens_mass"]), simulated, rescaled


def recoil_case(detectors: xr.Dataset) -> dict[str, Any]:
    """The first nucleus, the WIMP mass nearest 50 GeV, and the threshold nearest 5 keV."""
    near = detectors[["wimp_mass", "threshold"]].sel(wimp_mass=50, threshold=5, method="nearest")
    return {
        "nucleus": str(detectors["nucleus"].values[0]),
        "wimp_mass": float(near["wimp_mass"]),
        "threshold": float(near["threshold"]),
    }
