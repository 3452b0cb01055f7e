"""One observer's halo, in the form that wimprates takes as its `halo_model`."""

import numpy as np
import xarray as xr

from halolens.errors import InputError
from halolens.units import Array


class WimpratesHalo:
    """The density and year-mean laboratory speeds of one observer in `detectors.nc`.

    Pass `epsabs=0` to wimprates' rate. Without it, its quadrature may stop at the first 21 points,
    which misjudges a narrow stream by several per cent.

    wimprates' `rate_dme` ignores these speeds. For electrons, give `limit` a `rate` of your own.

    Args:
        detectors: the opened file, or what `run_detectors` returns.
        observer: a number, or "pooled", or "standard".

    Examples:
        >>> import halolens, wimprates
        >>> detectors = halolens.run_detectors(halolens.read_snapshot("reference-16gyr"))
        >>> halo = WimpratesHalo(detectors, "standard")
        >>> wimp = {"mw": 50, "sigma_nucleon": 1e-45}
        >>> rate = wimprates.rate_wimp_std(10, **wimp, halo_model=halo, epsabs=0)
        >>> round(float(rate))  # for each tonne, year and keV, at 10 keV
        14
    """

    def __init__(self, detectors: xr.Dataset, observer: int | str = "pooled") -> None:
        import numericalunits as nu

        def pick(name: str) -> Array:
            if observer in ("pooled", "standard"):
                return detectors[f"{name}_{observer}"].values
            if observer not in range(detectors.sizes["observer"]):
                raise InputError(
                    f"There is no observer {observer!r}. Give a number below "
                    f"{detectors.sizes['observer']}, 'pooled' or 'standard'."
                )
            return detectors[name].values[observer]

        unit = nu.km / nu.s
        self.rho_dm = float(pick("density")) * nu.GeV / nu.c0**2 / nu.cm**3
        self._speed = detectors["speed"].values * unit
        self._density = pick("speed_lab") / unit
        self._width = 0.6 * (self._speed[1] - self._speed[0])
        # wimprates drops speeds above v_esc plus the Earth's own, so this covers every particle.
        self.v_esc = float(self._speed[np.flatnonzero(self._density)[-1]])

    def velocity_dist(self, v: Array | float, t: float | None = None) -> Array:
        """The histogram, smoothed just enough for wimprates' quadrature to converge."""
        if t is not None:
            raise InputError("This halo holds the year's mean only. Leave `t` out.")
        kernel = np.exp(-0.5 * (np.subtract.outer(v, self._speed) / self._width) ** 2)
        return kernel @ self._density / (0.6 * np.sqrt(2 * np.pi))
