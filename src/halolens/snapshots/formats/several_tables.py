"""A file that may hold several tables. Their names are taken for particle types."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from halolens.errors import InputError, warn
from halolens.settings.halos import ReadSettings
from halolens.snapshots import type_names
from halolens.snapshots.formats.tables import from_arrays, has_positions
from halolens.snapshots.snapshot import Snapshot
from halolens.snapshots.type_names import type_name

Table = Mapping[str, Any]  # arrays by their headings

_FEWEST_ROWS = 4  # a shorter table is a header, which may hold the position of a centre


def from_tables(
    source: str,
    form: str,
    tables: Mapping[str, Table],
    options: ReadSettings,
    may_take_first: bool = False,
) -> Snapshot:
    """`tables` are by their paths in the file, such as "snapshot/dm"; the top level is "".

    Where no name tells which is the dark matter, the file is refused, unless `may_take_first`.
    """
    by_type = _by_type({path: table for path, table in tables.items() if _has_rows(table)})
    of_particles = [name for name, table in by_type.items() if is_of_particles(table, options)]
    if all(map(type_names.is_surely_not_dark, of_particles)):
        # Any dark matter has columns of other names. Reading it gives the refusal that says so.
        of_particles += [name for name in type_names.DARK if len(by_type.get(name, ())) > 1]
    if not of_particles:
        return from_arrays(source, form, max(tables.values(), key=len, default={}), options)
    if len(of_particles) == 1 and not type_names.is_surely_not_dark(of_particles[0]):
        name = of_particles[0]
        if len(by_type) == 1 or name not in map(type_name, options.particle_types or []):
            return from_arrays(source, form, by_type[name], options)

    dark = _dark_tables(source, of_particles, options, may_take_first)
    snapshot = Snapshot(source, form, {})
    for name in dict.fromkeys([*dark, *by_type]):
        if name in dark:
            label = f"the dark matter of {source} (its table `{name}`)"
            _add_dark(snapshot, name, from_arrays(label, form, by_type[name], options), options)
        elif not (name in type_names.DARK and options.particle_types is None):
            _add_other(snapshot, name, by_type[name], options)
    return snapshot


def is_of_particles(table: Table, options: ReadSettings) -> bool:
    """Whether it has positions, by its own headings or by the `columns` setting."""
    return _has_rows(table) and has_positions(list(table), options.columns)


def _has_rows(table: Table) -> bool:
    return any(max(np.shape(column), default=0) >= _FEWEST_ROWS for column in table.values())


def name_of(path: str) -> str:
    """The last part of a table's path that is a type's name; or else the whole path."""
    known = [name for name in map(type_name, path.split("/")) if type_names.is_known(name)]
    return known[-1] if known else type_name(path) or "all"


def _by_type(tables: Mapping[str, Table]) -> dict[str, Table]:
    """Tables that would share a name, as two outputs' dark matter does, keep their whole paths."""
    uses = Counter(map(name_of, tables))
    return {
        name_of(path) if uses[name_of(path)] == 1 else type_name(path): table
        for path, table in tables.items()
    }


def _dark_tables(
    source: str, names: list[str], options: ReadSettings, may_take_first: bool
) -> list[str]:
    if options.particle_types is not None:
        return [name for name in map(type_name, options.particle_types) if name in names]
    possible = [name for name in names if not type_names.is_surely_not_dark(name)]
    named = [name for name in type_names.DARK if name in possible]
    if named and (named[0] in type_names.SURELY_DARK or len(possible) == 1):
        chosen = named[0]
        is_in_doubt = len(named) > 1
    elif len(possible) == 1 or named or (possible and may_take_first):
        chosen = (named or possible)[0]
        is_in_doubt = True
    else:
        raise InputError(
            f"No name in {source} tells which table is the dark matter. Its tables of particles "
            f"are: {', '.join(names)}. Name one or more in `particle_types`."
        )
    if is_in_doubt:
        warn(
            f"{source} has {len(names)} tables of particles ({', '.join(names)}), and `{chosen}` "
            "is taken for the dark matter. To take others, name them in `particle_types`."
        )
    return [chosen]


def _add_dark(snapshot: Snapshot, name: str, part: Snapshot, options: ReadSettings) -> None:
    if snapshot.types and _units_of(part) != _units_of(snapshot):
        raise InputError(
            f"The tables of {snapshot.name} that `particle_types` names differ in their units. "
            "Convert them to one, or name only one."
        )
    snapshot.scales = part.scales
    if "all" not in part.types:  # a column of types says more than the table's name
        snapshot.types |= part.types
    else:
        is_found = name in type_names.DARK or options.particle_types is not None
        snapshot.types[name if is_found else "all"] = part.types["all"]


def _add_other(snapshot: Snapshot, name: str, table: Table, options: ReadSettings) -> None:
    """Stars give only the disc's axis, so a table that cannot be read is no reason to refuse."""
    for columns in (options.columns, None):
        with suppress(InputError):
            own_options = options.model_copy(update={"columns": columns})
            part = from_arrays(snapshot.name, snapshot.format, table, own_options)
            if snapshot.types and part.scales and _units_of(part) != _units_of(snapshot):
                warn(
                    f"The table `{name}` of {snapshot.name} is left out, since its units are not "
                    "the dark matter's. If it is the disc, give `disc_axis`."
                )
            else:
                snapshot.types.setdefault(name, part.blocks(list(part.types)))
            return


def _units_of(snapshot: Snapshot) -> dict:
    return {kind: replace(scale, origin="") for kind, scale in snapshot.scales.items()}
