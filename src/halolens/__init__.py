"""Mock dark-matter searches inside a simulated galaxy.

>>> import halolens
>>> halo = halolens.read_snapshot("snap_127.hdf5")  # doctest: +SKIP
>>> halolens.analyse(halo)["true_error_tau"]  # doctest: +SKIP

The names in `__all__` are the public interface. The modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from halolens.api import analyse, halo_from_arrays, read_snapshot, run_detectors, run_survey
    from halolens.detectors.handover import WimpratesHalo
    from halolens.errors import HalolensWarning, InputError
    from halolens.geometry import Target
    from halolens.halo import Halo

__all__ = [
    "Halo",
    "HalolensWarning",
    "InputError",
    "Target",
    "WimpratesHalo",
    "analyse",
    "halo_from_arrays",
    "read_snapshot",
    "run_detectors",
    "run_survey",
]

# Loaded on first use, so that a job which draws a figure does not wait for numba.
_HOMES = {
    "Halo": "halo",
    "HalolensWarning": "errors",
    "InputError": "errors",
    "Target": "geometry",
    "WimpratesHalo": "detectors.handover",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'halolens' has no attribute '{name}'")
    return getattr(import_module(f"halolens.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
