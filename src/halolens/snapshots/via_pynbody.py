"""Tipsy and whatever else pynbody reads. Its arrays are used, but never its default units."""

import contextlib
import re
import struct
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from halolens.errors import InputError
from halolens.snapshots.scales import BASE_UNITS, Epoch, Scale
from halolens.snapshots.snapshot import Block, Snapshot
from halolens.text import read_text
from halolens.units import G

_ARRAYS = {"length": "pos", "velocity": "vel", "mass": "mass"}
_PYNBODY_UNITS = {"length": "kpc", "velocity": "km s^-1", "mass": "Msol"}
_LEVEL_GAP = 3.0  # the next level of a zoom is heavier by at least this


def open_with_pynbody(path: Path) -> Snapshot:
    # On import, pynbody obeys any config.ini that lies in the working directory.
    with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):
        import pynbody

    _check_tipsy_size(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern units, which are not taken from it
            loaded = pynbody.load(str(path))
            if type(loaded).__name__ not in ("TipsySnap", "NchiladaSnap"):
                return from_pynbody(loaded, str(path))
            snapshot = _bare_snapshot(loaded, str(path))
            time = _tipsy_time(loaded)
    except InputError:
        raise
    except Exception as error:  # pynbody's readers fail in many ways
        raise InputError(
            f"{path} is damaged, or in no format that halolens reads ({type(error).__name__} in "
            "pynbody). Give HDF5, a Gadget or Tipsy binary, or a table; unpack an archive first."
        ) from None
    _apply_tipsy_parameters(snapshot, path, time)
    _split_zoom_levels(snapshot)
    return snapshot


def from_pynbody(loaded: Any, name: str = "the pynbody snapshot") -> Snapshot:
    """With the units that the snapshot's arrays carry."""
    snapshot = _bare_snapshot(loaded, name)
    properties, context = loaded.properties, loaded.conversion_context()
    if "dm" not in snapshot.types:
        return snapshot
    for kind, array in _ARRAYS.items():
        with contextlib.suppress(Exception):  # no such array, or no units: the user is asked
            factor = loaded.dm[array].units.ratio(_PYNBODY_UNITS[kind], **context)
            snapshot.scales[kind] = Scale(float(factor), origin="pynbody")
    if properties.get("omegaM0") and properties.get("boxsize") is not None:
        keys = ("a", "h", "omegaM0", "omegaL0")
        snapshot.epoch = Epoch(*(float(properties[k]) if k in properties else None for k in keys))
        with contextlib.suppress(Exception):
            side = properties["boxsize"].ratio(BASE_UNITS["length"], **context)
            snapshot.box = np.full(3, side / snapshot.scales["length"].factor) if side else None
    _split_zoom_levels(snapshot)
    return snapshot


def _bare_snapshot(loaded: Any, name: str) -> Snapshot:
    types = {}
    for family in loaded.families():
        part = loaded[family]
        known = {*part.keys(), *part.loadable_keys()}
        arrays = [np.asarray(part[key]) if key in known else None for key in _ARRAYS.values()]
        types[family.name] = [Block(*arrays)]
    kind = type(loaded).__name__.removesuffix("Snap")
    return Snapshot(name, f"{kind}, through pynbody", types, dark=["dm"], stars=["star"])


def _tipsy_time(loaded: Any) -> float:
    """The header's time, which pynbody files under one name or another."""
    header = getattr(loaded, "_header_t", None)
    return float(loaded.properties.get("a", 1.0) if header is None else header)


def _check_tipsy_size(path: Path) -> None:
    if not path.is_file():
        return
    with path.open("rb") as stream:
        start = stream.read(28)
    for order in "<>" if len(start) == 28 else "":
        _, total, dimensions, gas, dark, stars = struct.unpack(f"{order}d5i", start)
        is_tipsy = dimensions == 3 and total == gas + dark + stars
        if is_tipsy and path.stat().st_size < 28 + 4 * (12 * gas + 9 * dark + 11 * stars):
            raise InputError(f"{path} is truncated. Copy or download it again.")


def _apply_tipsy_parameters(snapshot: Snapshot, path: Path, time: float) -> None:
    """Units from the run's .param file, with G = 1; comoving velocities are dx/dt."""
    beside = sorted(path.parent.glob("*.param"))
    named = [file for file in beside if path.name.startswith(f"{file.stem}.")] or beside
    if len(named) > 1:
        raise InputError(
            f"Several .param files lie beside {path}, and its units are in one of them. "
            f"Name that one {path.name.split('.')[0]}.param."
        )
    if not named:
        return
    pairs = re.findall(
        r"(?m)^\s*(\w+)\s*=\s*([-+]?\.?\d[\d.]*(?:[eE][-+]?\d+)?)", read_text(named[0])
    )
    values = {key: float(value) for key, value in pairs}
    comoving = float(bool(values.get("bComove")))
    length, mass = values.get("dKpcUnit"), values.get("dMsolUnit")
    h = None
    if length and mass:
        speed, origin = np.sqrt(G * mass / length), named[0].name
        h = values.get("dHubble0", 0) * speed / length * 10 or None
        snapshot.scales = {
            "length": Scale(length, comoving, 0, origin),
            "velocity": Scale(speed, comoving, 0, origin),
            "mass": Scale(mass, 0, 0, origin),
        }
    if comoving:
        snapshot.comoving = {"length": 1.0, "velocity": 1.0}
        snapshot.epoch = Epoch(time, h, values.get("dOmega0"), values.get("dLambda"))
    if values.get("bPeriodic"):
        snapshot.box = np.array(
            [values.get(f"d{a}Period", values.get("dPeriod", 1)) for a in "xyz"]
        )


def _split_zoom_levels(snapshot: Snapshot) -> None:
    """These formats keep a zoom's heavy boundary particles in one family with the rest."""
    blocks = snapshot.blocks(["dm"])
    if snapshot.epoch.scale_factor is None or not blocks or blocks[0].mass is None:
        return
    block = blocks[0]
    levels = np.unique(block.masses(slice(None)))
    gaps = np.flatnonzero(levels[1:] > _LEVEL_GAP * levels[:-1])
    if len(gaps):
        fine = block.mass <= levels[gaps[0]]
        for name, chosen in (("dm", fine), ("dm_coarse", ~fine)):
            arrays = block.position, block.velocity, block.mass
            snapshot.types[name] = [Block(*(a if a is None else a[chosen] for a in arrays))]
        snapshot.coarse = ["dm_coarse"]
