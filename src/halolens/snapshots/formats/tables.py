"""Particle tables, however they are stored: which column is what, and in which unit."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from halolens.errors import InputError
from halolens.settings.halos import ReadSettings
from halolens.snapshots.repeats import check_ids, check_times
from halolens.snapshots.scales import Scale, parse_scale
from halolens.snapshots.snapshot import Block, Snapshot
from halolens.snapshots.type_names import type_name
from halolens.text.delimited import TextTable
from halolens.units import Array

_ALIASES = {
    "position": ("pos", "position", "positions", "coordinates", "coords", "xyz"),
    "velocity": ("vel", "velocity", "velocities", "vxyz"),
    "mass": ("m", "mass", "masses", "particlemass"),
    "type": ("type", "ptype", "parttype", "particletype", "family", "species"),
    **{a: (a, f"pos{a}", f"{a}pos", f"position{a}") for a in "xyz"},
    **{f"v{a}": (f"v{a}", f"vel{a}", f"{a}vel", f"velocity{a}") for a in "xyz"},
}
_ROLES = {alias: role for role, aliases in _ALIASES.items() for alias in aliases}
_GROUPS = {
    "length": ("position", ("x", "y", "z")),
    "velocity": ("velocity", ("vx", "vy", "vz")),
    "mass": ("mass", ()),
}
_TIME = re.compile(r"(?i)\W*(t|time|snap(shot|num)?|step|output|redshift|a|aexp|scale_?factor)\b")
_ID = re.compile(r"(?i)\W*(ids?|pid|iord|part(icle)?[ _]?ids?)\W*$")

Fetch = Callable[[list[int]], Array]


def open_text_table(path: Path, options: ReadSettings) -> Snapshot:
    table = TextTable(path)
    headings = table.headings or [""] * table.width
    return _assemble(str(path), "text table", headings, table.numbers, table.words, options)


def from_arrays(
    name: str, form: str, arrays: Mapping[str, Array], options: ReadSettings
) -> Snapshot:
    """From arrays by their headings, which may end in a unit in brackets."""
    columns = list(arrays.values())

    def fetch(chosen: list[int]) -> Array:
        picked = [columns[i] for i in chosen]
        if len({a.shape for a in picked}) > 1 or any(a.dtype.kind not in "fiu" for a in picked):
            raise InputError(
                f"The arrays in {name} are not all numbers, one a particle. Mend them."
            )
        if any(np.ma.is_masked(a) for a in picked):
            raise InputError(f"{name} has empty cells. Remove those rows.")
        return np.stack([np.asarray(a) for a in picked], axis=-1)

    return _assemble(
        name, form, list(arrays), fetch, lambda i: np.asarray(columns[i]).astype(str), options
    )


def _assemble(
    name: str,
    form: str,
    headings: list[str],
    fetch: Fetch,
    words: Callable[[int], Array],
    options: ReadSettings,
) -> Snapshot:
    roles = _find_roles(name, headings, options.columns)
    arrays: dict[str, Array | None] = {}
    scales: dict[str, Scale] = {}
    for kind, (whole, components) in _GROUPS.items():
        chosen = [
            roles[role] for role in ((whole,) if whole in roles else components) if role in roles
        ]
        if not chosen or (whole not in roles and len(chosen) < 3):
            arrays[kind] = None
            continue
        values = fetch(chosen)
        arrays[kind] = values[..., 0] if whole in roles else values
        units = {_split_heading(headings[i])[1] for i in chosen} - {""}
        if units and not getattr(options.units, kind):
            found = {parse_scale(unit, kind, f"the headings of {name}") for unit in units}
            if len(found) > 1:
                raise InputError(
                    f"The {kind} columns of {name} differ in unit. Convert them to one."
                )
            scales[kind] = found.pop()
    if arrays["length"] is None:
        is_named = any(map(str.isalpha, "".join(headings)))
        seen = ", ".join(filter(None, headings)) if is_named else "no names"
        raise InputError(
            f"{name} has no columns named x, y and z (it has: {seen}). Name all {len(headings)} "
            "in order with `columns`, such as [mass, x, y, z, vx, vy, vz]."
        )
    block = _checked_block(name, arrays["length"], arrays["velocity"], arrays["mass"])
    snapshot = Snapshot(name, form, {"all": [block]}, scales=scales)
    labels = words(roles["type"]) if "type" in roles else np.full(len(block), "")
    if "type" in roles:
        _split_types(snapshot, block, labels)
    for index, heading in enumerate(
        options.columns if isinstance(options.columns, list) else headings
    ):
        is_time = _TIME.match(heading)
        is_id = _ID.match(heading)
        if (is_time or is_id) and index not in roles.values():
            if (values := words(index)).shape != labels.shape:
                continue
            if is_time:
                check_times(values, heading, name)
            elif not options.allow_repeats:  # each type may be numbered from 0
                check_ids(np.char.add(np.char.add(labels, " "), values), name)
    return snapshot


def has_positions(headings: list[str], columns: Sequence[str] | Mapping[str, Any] | None) -> bool:
    """Whether these headings include a position, as they are or as `columns` names them."""
    if columns is not None:
        with suppress(InputError):
            return bool({"position", "x"} & _find_roles("", headings, columns).keys())
    return any(_split_heading(heading)[0] in ("position", "x") for heading in headings)


def _split_heading(heading: str) -> tuple[str | None, str]:
    """The role and the unit in "vx [km/s]", "x (kpc)", "x/kpc" or "mass_msun"."""
    heading = heading.strip().lstrip("#").strip()
    cuts = [len(heading), *reversed([m.start() for m in re.finditer(r"[\[(/_ ]", heading)])]
    for cut in cuts:
        role = _ROLES.get(re.sub(r"[\s_.-]", "", heading[:cut].lower()))
        unit = heading[cut:].strip("_/ ")
        bracketed = unit[:1] in "[(" and unit[-1:] in "])"
        # "x_err" is another column, not x in the unit "err".
        if role and (bracketed or re.search(r"(?i)pc|km|m/s|su[nm]|sol|odot", unit)):
            return role, unit[1:-1].strip() if bracketed else unit.replace("_", " ")
    unit_match = re.search(r"\[(.*)\]|\((.*)\)", heading)
    return None, (unit_match[1] or unit_match[2] or "") if unit_match else ""


def _find_roles(
    name: str, headings: list[str], columns: Sequence[str] | Mapping[str, int | str] | None
) -> dict[str, int]:
    """The column of each role, by the `columns` setting and then by the headings."""
    if isinstance(columns, Sequence) and len(columns) != len(headings):
        raise InputError(
            f"`columns` has {len(columns)} names and {name} has {len(headings)} columns. "
            "Name each one, the unused ones too."
        )
    given = {}
    for key, column in columns.items() if isinstance(columns, Mapping) else ():
        role = _ROLES.get(key.lower())
        *bare, wanted = (re.sub(r"\s*[\[(].*", "", str(text)) for text in (*headings, column))
        if wanted not in bare:  # `Z` may be a metallicity beside `z`, so case counts first
            bare = [text.lower() for text in bare]
            wanted = wanted.lower()
        index = bare.index(wanted) if wanted in bare else int(wanted) if wanted.isdigit() else -1
        if role is None or not 0 <= index < len(headings):
            raise InputError(
                f"`columns` has `{key}: {column}`, which matches nothing in {name}. Its keys are "
                f"{', '.join(_ALIASES)}; its values are headings, or numbers from 0."
            )
        given[role] = index
    roles: dict[str, int] = {}
    names = list(columns if isinstance(columns, Sequence) else headings)
    initials = {
        text.strip("# ")[:1] for text in names if _split_heading(text)[0] in ("x", "y", "z")
    }
    other_z = {frozenset("xyzZ"): "Z", frozenset("XYZz"): "z"}.get(frozenset(initials))
    for index, heading in enumerate(names):
        role = _split_heading(heading)[0]
        if role == "z" and heading.strip("# ")[:1] == other_z:  # a metallicity, or a redshift
            continue
        if role in roles and index not in given.values():
            raise InputError(f"Two columns of {name} could be `{role}`. Pick one with `columns`.")
        if role and role not in given and index not in given.values():
            roles[role] = index
    return roles | given


def _checked_block(name: str, position: Array, velocity: Array | None, mass: Array | None) -> Block:
    if position.ndim == 2 and position.shape[0] == 3 != position.shape[1]:
        position = position.T
        velocity = velocity if velocity is None else velocity.T
    if (
        position.ndim != 2
        or position.shape[1] != 3
        or getattr(velocity, "shape", position.shape) != position.shape
    ):
        raise InputError(
            f"Positions and velocities in {name} are not both (particle, 3). Mend them."
        )
    if mass is None or mass.size == 1:
        return Block(position, velocity, mass if mass is None else mass.item())
    if mass.size != len(position):
        raise InputError(f"{name} has {mass.size} masses for {len(position)} particles. Mend it.")
    return Block(position, velocity, mass.ravel())


def _split_types(snapshot: Snapshot, block: Block, labels: Array) -> None:
    snapshot.types = {}
    for label in np.unique(labels):
        chosen = labels == label
        arrays: list[Any] = [block.position, block.velocity, block.mass]
        snapshot.types.setdefault(type_name(label), []).append(
            Block(*(a[chosen] if np.ndim(a) else a for a in arrays))
        )
