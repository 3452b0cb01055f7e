"""HDF5 of the Gadget family: Gadget 2–4, Arepo and TNG, GIZMO, EAGLE and SWIFT."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from halolens.errors import InputError
from halolens.snapshots import gadget
from halolens.snapshots.mapped import mapped
from halolens.snapshots.parts import all_parts
from halolens.snapshots.scales import IN_CGS, Epoch, Scale
from halolens.snapshots.snapshot import Block, Snapshot

_DATASETS = {
    "length": ("Coordinates",),
    "velocity": ("Velocities", "Velocity"),
    "mass": ("Masses", "Mass"),
}
# A dataset's factor to CGS, power of a and power of h: Arepo and Gadget-4; EAGLE; SWIFT.
_DATASET_ATTRIBUTES = (
    ("to_cgs", "a_scaling", "h_scaling"),
    ("CGSConversionFactor", "aexp-scale-exponent", "h-scale-exponent"),
    (
        "Conversion factor to CGS (not including cosmological corrections)",
        "a-scale exponent",
        "h-scale exponent",
    ),
)
_GADGET_UNITS = {
    "length": "UnitLength_in_cm",
    "velocity": "UnitVelocity_in_cm_per_s",
    "mass": "UnitMass_in_g",
}
_SWIFT_UNITS = {
    "length": "Unit length in cgs (U_L)",
    "mass": "Unit mass in cgs (U_M)",
    "time": "Unit time in cgs (U_t)",
}
_METADATA = ("RuntimePars", "Parameters", "Units", "Cosmology", "Header")  # the later one wins


def open_hdf5(paths: list[Path]) -> Snapshot:
    with ExitStack() as files:
        first = files.enter_context(_open(paths[0]))
        header = _Header(first)
        parts = all_parts(paths, int(header.number("NumFilesPerSnapshot") or 1))
        types: dict[str, list[Block]] = {}
        for path in parts:
            file = files.enter_context(_open(path))
            if _Header(file).number("Time") != header.number("Time"):
                raise InputError(f"{path} and {paths[0]} are of different times. Fetch both again.")
            for name, block in _blocks(file, path).items():
                types.setdefault(name, []).append(block)
        swift = header.is_swift or _has_swift_attributes(types)
        code = "SWIFT" if swift else "Gadget-family"
        box = np.asarray(header.values.get("BoxSize", 0), dtype=float) * np.ones(3)
        snapshot = Snapshot(
            name=str(paths[0]),
            format=f"{code} HDF5, {len(parts)} file(s)",
            types=types,
            dark=["1"],
            epoch=header.epoch(swift),
            box=box if (box > 0).all() else None,
        )
        if snapshot.epoch.scale_factor is not None:
            snapshot.comoving = {"length": 1.0} if swift else gadget.COMOVING
        if len(parts) > 1 and "NumPart_Total" in header.values:
            gadget.check_totals(snapshot, [int(n) for n in header.values["NumPart_Total"]])
        gadget.assign_roles(snapshot)
        for kind in _DATASETS:
            if scale := _dataset_scale(snapshot, kind) or header.scale(kind, snapshot):
                snapshot.scales[kind] = scale
        for blocks in types.values():  # last, since the stand-ins have no attributes
            blocks[:] = [Block(*map(mapped, (b.position, b.velocity, b.mass))) for b in blocks]
        snapshot.files = files.pop_all()
        return snapshot


def is_gadget_hdf5(path: Path) -> bool:
    with _open(path) as file:
        return any(name.startswith("PartType") for name in file) or "Header" in file


def _open(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        cause = "is truncated" if "truncated" in str(error) else "is damaged, or is not HDF5"
        raise InputError(f"{path} {cause}. Copy or download it again.") from None


class _Header:
    """The attributes of a file's metadata groups, as one table."""

    def __init__(self, file: h5py.File) -> None:
        self.values: dict[str, Any] = {}
        for name in _METADATA:
            if name in file:
                self.values.update(file[name].attrs)
        self.is_swift = _SWIFT_UNITS["length"] in self.values

    def number(self, *names: str) -> float | None:
        return _number(self.values, *names)

    def epoch(self, swift: bool) -> Epoch:
        time, redshift = self.number("Time"), self.number("Redshift")
        matter = self.number("Omega0", "Omega_Matter", "Omega_m")
        stated = self.number("Scale-factor", "ExpansionFactor")
        flag = self.number("ComovingIntegrationOn", "Cosmological run")
        if flag is None:
            a = gadget.scale_factor(stated or time, redshift, matter or (1.0 if swift else None))
        else:
            a = (stated or time or 1 / (1 + (redshift or 0))) if flag else None
        vacuum = self.number("OmegaLambda", "Omega_Lambda", "Omega_lambda")
        return gadget.epoch_of(a, self.number("HubbleParam", "h"), matter, vacuum)

    def scale(self, kind: str, snapshot: Snapshot) -> Scale | None:
        a_power = snapshot.comoving.get(kind, 0.0)
        if self.is_swift:
            unit = {name: self.number(key) or np.nan for name, key in _SWIFT_UNITS.items()}
            cgs = unit["length"] / unit["time"] if kind == "velocity" else unit[kind]
            return Scale(cgs / IN_CGS[kind], a_power, 0, "the Units group") if cgs > 0 else None
        gizmo_key = f"Unit{kind.title()}_In_CGS"  # GIZMO has divided these by h already
        for key, has_h in ((gizmo_key, False), (_GADGET_UNITS[kind], kind != "velocity")):
            if cgs := self.number(key) or 0.0:
                h_power = -1 if has_h and (snapshot.epoch.h or snapshot.comoving) else 0
                return Scale(cgs / IN_CGS[kind], a_power, h_power, f"the header's {key}")
        return None


def _number(attributes: Mapping[str, Any], *names: str) -> float | None:
    for name in names:
        try:
            value = float(np.ravel(attributes[name])[0])
        except (KeyError, ValueError, IndexError):
            continue
        if np.isfinite(value):
            return value
    return None


def _blocks(file: h5py.File, path: Path) -> dict[str, Block]:
    header = file["Header"].attrs if "Header" in file else {}
    table, counts = header.get("MassTable", []), header.get("NumPart_ThisFile", [])
    blocks = {}
    for number in range(max(len(counts), 8)):
        group = file.get(f"PartType{number}", {})
        position, velocity, mass = (
            next((group[name] for name in names if name in group), None)
            for names in _DATASETS.values()
        )
        if position is None or len(position) == 0:
            if number == 1 and len(counts) > 1 and counts[1]:
                raise InputError(f"{path} lacks PartType1/Coordinates. Fetch it again with them.")
            continue
        shapes = position.shape, getattr(velocity, "shape", position.shape)
        if set(shapes) != {(len(position), 3)} or (mass is not None and len(mass) != len(position)):
            raise InputError(
                f"The arrays of PartType{number} in {path} do not match in shape, so the file is "
                "incomplete. Write or download it again."
            )
        if mass is None and number < len(table) and table[number] > 0:
            mass = float(table[number])
        blocks[str(number)] = Block(position, velocity, mass)
    return blocks


def _has_swift_attributes(types: dict[str, list[Block]]) -> bool:
    return any("a-scale exponent" in blocks[0].position.attrs for blocks in types.values())


def _dataset_scale(snapshot: Snapshot, kind: str) -> Scale | None:
    """From the attributes of the dark matter's dataset, or failing that another type's."""
    for block in snapshot.blocks(["1", *snapshot.types]):
        data = {"length": block.position, "velocity": block.velocity, "mass": block.mass}[kind]
        for names in _DATASET_ATTRIBUTES if isinstance(data, h5py.Dataset) else ():
            cgs, a_power, h_power = (_number(data.attrs, name) for name in names)
            if cgs and a_power is not None:
                physical = not snapshot.comoving or _number(data.attrs, "Value stored as physical")
                origin = f"the attributes of {data.name}"
                return Scale(cgs / IN_CGS[kind], 0 if physical else a_power, h_power or 0, origin)
    return None
