"""Checking the library's arguments with the config's models."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from halolens.errors import InputError
from halolens.geometry import Target
from halolens.halo import Halo
from halolens.pipeline.loading import catalogue, default_settings
from halolens.settings.checking import Model, checked, nearest_or_all, overlay
from halolens.settings.halos import ReadSettings
from halolens.settings.lensing import ObserverSettings, SurveySettings, TargetSettings
from halolens.snapshots.parts import SHIPPED
from halolens.targets import make_target
from halolens.units import strip

# The unit of each key that may be given as a quantity.
_UNITS = {
    **dict.fromkeys(("centre", "keep_radius", "radius", "region", "distance", "cutoff"), "kpc"),
    **dict.fromkeys(("bulk_velocity", "circular_speed", "radial_velocity"), "km/s"),
    **dict.fromkeys(("v0", "escape_speed", "lab_speed"), "km/s"),
    **dict.fromkeys(("particle_mass", "mass", "lens_masses"), "Msun"),
    **dict.fromkeys(("l", "b", "angular_radius", "field"), "deg"),
    "proper_motion": "mas/yr",
    "wimp_masses": "GeV",
    **dict.fromkeys(("thresholds", "splitting"), "keV"),
    "source_radius": "Rsun",
}


def section(model: type[Model], values: Any, names: Mapping[str, str] | None = None) -> Model:
    """`values` as a checked model. `names` has the argument's name where it is not the key's."""
    names = names or {}

    def place(path: list[str]) -> str:
        return (
            f"`{'.'.join(names.get(key, key) for key in path) or names.get('', 'the arguments')}`"
        )

    return checked(model, _plain(values, "", names), place)


def plain(keys: Mapping[str, Any]) -> dict[str, Any]:
    """A search's keys, which may hold quantities and arrays, as a config file would have them."""
    return _plain(keys, "", {})


def read_settings(options: dict[str, Any]) -> ReadSettings:
    known = list(ReadSettings.model_fields)
    for name in options.keys() - known:
        raise InputError(f"`{name}` is not an option. {nearest_or_all(name, known)}")
    if isinstance(units := options.get("units"), Mapping):  # astropy's units, as text
        as_text = {
            k: str(v)
            for k, v in units.items()
            if k in ("length", "velocity", "mass") and v is not None
        }
        options = options | {"units": {**units, **as_text}}
    return section(ReadSettings, options)


def path_or_shipped(source: str) -> str:
    """The source of a shipped halo with this name in the catalogue, unless a file has the name."""
    shipped = str(catalogue().get(source, {}).get("source"))
    return shipped if shipped.startswith(SHIPPED) and not Path(source).exists() else source


def require_halo(halo: Any) -> Halo:
    if not isinstance(halo, Halo):
        raise InputError(
            f"`halo` is a {type(halo).__name__}, not a Halo. Make one with `read_snapshot` or "
            "`halo_from_arrays`, or take one of `milky_way()`."
        )
    return halo


def target_from(target: Any, observer: ObserverSettings | None = None) -> Target:
    """From a `Target`, a built-in target's name, or the keys of a `targets` entry."""
    if isinstance(target, Target):
        return target
    if isinstance(target, Mapping):
        return make_target(section(TargetSettings, target, {"": "target"}), observer)
    name = "lmc" if target is None else target
    return make_target(_built_in(name, default_settings().targets, "target"), observer)


def survey_from(survey: Any, changes: Mapping[str, Any]) -> SurveySettings:
    """From a built-in survey's name or the keys of a `surveys` entry, under `changes`."""
    if not isinstance(survey, Mapping):
        survey = _built_in(survey, default_settings().surveys, "survey").model_dump()
        if changes.get("target", survey["target"]) != survey["target"]:
            survey["field"] = None  # it lies in the other target
    return section(SurveySettings, overlay(dict(survey), dict(changes)))


def thread_count(threads: Any) -> int | None:
    if threads is not None and not (isinstance(threads, int | np.integer) and threads >= 0):
        raise InputError(f"`threads` is {threads!r}. Give a whole number, or None for all cores.")
    return int(threads) if threads else None


def _built_in(name: Any, known: Mapping[str, Any], what: str) -> Any:
    if not (isinstance(name, str) and name.lower() in known):
        cure = nearest_or_all(str(name)[:40], list(known))
        raise InputError(f"`{what}` is {str(name)[:40]!r}, which is no built-in {what}. {cure}")
    return known[name.lower()]


def _plain(value: Any, key: str, names: Mapping[str, str]) -> Any:
    """Quantities, arrays and paths as the numbers, lists and text of a config file."""
    if isinstance(value, Mapping):
        return {
            str(k): _plain(item, "" if key == "units" else str(k), names)
            for k, item in value.items()
        }
    if isinstance(value, list | tuple | range | set):
        return [_plain(item, key, names) for item in value]
    if hasattr(value, "unit") or hasattr(value, "units"):
        value = strip(value, _UNITS.get(key, ""), names.get(key, key))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
