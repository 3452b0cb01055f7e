"""From a search's name to the halo's error bar on its limit."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from halolens.api.arguments import require_halo, section, thread_count
from halolens.errors import InputError
from halolens.halo import Halo
from halolens.limits.curves import Curve, read_curve
from halolens.limits.factors import search_limits
from halolens.pipeline.searches import find_search
from halolens.settings.detectors import SphereSettings, StandardHaloSettings
from halolens.settings.searches import SearchSettings
from halolens.snapshots.shipped import SHIPPED_HALOS, milky_way
from halolens.units import Array, strip


def limit(
    search: str | os.PathLike | Mapping[str, Any],
    halo: Halo | Sequence[Halo] | None = None,
    *,
    masses: Any = None,
    curve: str | os.PathLike | None = None,
    curve_mass_unit: str | None = None,
    curve_limit_unit: str | None = None,
    curve_column: int | str | None = None,
    density: Any = None,
    mass_function: Any = None,
    observers: str = "auto",
    threads: int | None = None,
) -> xr.Dataset:
    """How far a search's limit moves if the halo is not the search's standard one.

    The factor is N_standard / N_halo, for the events N that the search expects. Above 1, the true
    limit is weaker than the published one.

    Args:
        search: a built-in one's name, such as "ogle-lmc" or "lz-2024"; or a mapping or a YAML
            file with the same keys.
        halo: one, or a list. By default the shipped Milky Ways.
        masses: Msun, GeV, or eV for a haloscope; or quantities. By default the search's range.
        curve: a file with a published limit, to take in place of the search's own.
        curve_mass_unit, curve_limit_unit: such as "g" and "pb", where the file does not say.
        curve_column: the limit's heading, or its number from 1, in a file of many columns.
        density: GeV/cm³ that a haloscope's limit assumed.
        mass_function: the halo's share for each unit of ln M: a function of Msun, rows of those
            two, or their file. Its `mass` is its geometric mean, slid to each of `masses` if given.
        observers: "solar_circle", "sphere", or "auto" for the circle wherever there is a disc.

    Returns:
        `factor` (halo, mass); `factor_band`, `factor_rescaled_band` and `limit_band` (quantile,
        mass), with shot noise taken out; `limit_standard` (mass,); and more, which
        `docs/limits.md` lists. Where too few particles count, they are NaN, with a warning.

    >>> result = halolens.limit("lz-2024", masses=[10, 40])
    >>> dict(result["factor_band"].sizes), result.sizes["halo"]
    ({'quantile': 5, 'mass': 2}, 16)
    """
    name, settings = find_search(search)
    published = None
    if curve is not None:
        if not isinstance(curve, str | os.PathLike):
            raise InputError(f"`curve` is a {type(curve).__name__}. Give the path of a text file.")
        published = read_curve(
            Path(curve).expanduser(), settings, curve_mass_unit, curve_limit_unit, curve_column
        )
    return limit_of(
        name, settings, halo, masses, published, density, mass_function, observers, threads
    )


def limit_of(
    name: str,
    search: SearchSettings,
    halo: Any = None,
    masses: Any = None,
    curve: Curve | None = None,
    density: Any = None,
    mass_function: Any = None,
    observers: str = "auto",
    threads: int | None = None,
) -> xr.Dataset:
    """`limit`, once its search has been found and its curve read."""
    if curve and mass_function is not None:
        raise InputError(
            "A `curve` is for lenses of one mass. Give it or `mass_function`, not both."
        )
    section(SphereSettings, {"observers": observers})
    wanted = curve.masses_to_work_out() if curve else None
    if masses is not None:
        wanted = _masses(masses, search.mass_unit)
    search, halos = _at_density(search, density), _by_name(halo)
    result = search_limits(
        name, search, halos, wanted, mass_function, observers, thread_count(threads)
    )
    if halo is None:
        result.attrs["halos"] = SHIPPED_HALOS
    return curve.applied_to(result) if curve else result


def _masses(masses: Any, unit: str) -> Array:
    values = np.unique(strip(masses, unit, "`masses`"))
    if not (0 < len(values) <= 500 and np.isfinite(values).all()):
        raise InputError(
            f"`masses` has {len(values)} values, or NaN. Give 1 to 500 numbers in {unit}."
        )
    return values


def _at_density(search: SearchSettings, density: Any) -> SearchSettings:
    is_stated = "density" in search.standard.model_fields_set
    if (density is None) == (search.kind == "haloscope") and not (density is None and is_stated):
        raise InputError(
            "A haloscope's limit depends on the local density that it assumed, often 0.3 or 0.45 "
            "GeV/cm³. Give it as `density`."
            if density is None
            else "`density` is for a haloscope. This search has its own standard halo; omit it."
        )
    if density is None:
        return search
    given = {"density": strip(density, "GeV/cm3", "`density`").tolist()}
    standard = section(StandardHaloSettings, search.standard.model_dump() | given)
    return search.model_copy(update={"standard": standard})


def _by_name(halo: Any) -> dict[str, Halo]:
    listed = (
        milky_way() if halo is None else halo if isinstance(halo, list | tuple) and halo else [halo]
    )
    names = [
        require_halo(one).notes.get("name") or one.notes.get("origin", "halo") for one in listed
    ]
    is_unique = len(set(names)) == len(names)
    return {
        name if is_unique else f"{name} {i}": one
        for i, (name, one) in enumerate(zip(names, listed, strict=True), 1)
    }
