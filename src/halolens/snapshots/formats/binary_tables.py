"""Particle tables that are not plain text: NumPy, FITS, ECSV, and HDF5 with plain names."""

import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from halolens.errors import InputError
from halolens.settings.halos import ReadSettings
from halolens.snapshots.formats.hdf5_files import member, open_file
from halolens.snapshots.formats.several_tables import Table, from_tables, is_of_particles, name_of
from halolens.snapshots.formats.tables import from_arrays
from halolens.snapshots.snapshot import Snapshot
from halolens.snapshots.type_names import is_surely_not_dark
from halolens.text.decoding import is_packed, read_bytes, read_text

_ASTROPY_META = ".__table_column_meta__"  # ends the name of the dataset that has a table's units
_UNIT_KEYS = ("unit", "units")
_DEEPEST_GROUP = 6  # links can make a loop


def open_numpy(path: Path, options: ReadSettings) -> Snapshot:
    try:
        loaded = np.load(BytesIO(read_bytes(path)) if is_packed(path) else path, allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except (ValueError, OSError, EOFError, zipfile.BadZipFile):
        raise InputError(
            f"{path} is truncated, or holds Python objects. Save plain arrays with NumPy again."
        ) from None
    return from_tables(str(path), "NumPy file", _tables_among("", arrays), options)


def open_ecsv(path: Path, options: ReadSettings) -> Snapshot:
    import astropy.table

    lines = read_text(path).split("\n")
    with _astropy_reading(path, "ECSV"):
        table = _columns_of(astropy.table.Table.read(lines, format="ascii.ecsv"))
    return from_arrays(str(path), "ECSV table", table, options)


def open_fits(path: Path, options: ReadSettings) -> Snapshot:
    """A table is named by its EXTNAME; one with none, or with another's, as `hdu1`, `hdu2`…"""
    import astropy.table
    from astropy.io import fits

    tables = {}
    with _astropy_reading(path, "FITS"), fits.open(path, memmap=False) as file:
        names = [hdu.name for hdu in file]
        for number, hdu in enumerate(file):
            if isinstance(hdu, fits.BinTableHDU | fits.TableHDU):
                is_named = hdu.name and names.count(hdu.name) == 1
                name = hdu.name if is_named else f"{hdu.name}/hdu{number}".lstrip("/")
                tables[name] = _columns_of(astropy.table.Table.read(hdu))
        if not tables:
            raise ValueError("it has only images")
    return from_tables(str(path), "FITS table", tables, options, may_take_first=True)


def open_plain_hdf5(path: Path, options: ReadSettings) -> Snapshot:
    """Datasets such as `pos`, `vel` and `mass`, or compound ones: at the top, or in groups."""
    tables: dict[str, Table] = {}
    with open_file(path) as file:
        groups = [file]
        for depth in range(_DEEPEST_GROUP):
            members = [{name: member(group, name) for name in group} for group in groups]
            for group, found in zip(groups, members, strict=True):
                tables |= _tables_in_group(group, found)
            may_be_dark = (t for name, t in tables.items() if not is_surely_not_dark(name_of(name)))
            if depth > 0 and any(is_of_particles(table, options) for table in may_be_dark):
                break
            groups = [m for found in members for m in found.values() if isinstance(m, h5py.Group)]
        return from_tables(str(path), "HDF5 table", tables, options)


def _tables_in_group(group: h5py.Group, members: Mapping[str, Any]) -> dict[str, Table]:
    folder = group.name.lstrip("/")
    tables = {}
    arrays = {}
    for name, dataset in members.items():
        if not isinstance(dataset, h5py.Dataset) or name.endswith(_ASTROPY_META):
            continue
        if name + _ASTROPY_META in members:
            import astropy.table

            with _astropy_reading(Path(group.file.filename), "HDF5"):
                table = astropy.table.Table.read(group, format="hdf5", path=name)
            tables[f"{folder}/{name}".lstrip("/")] = _columns_of(table)
        else:
            units = (value for key, value in dataset.attrs.items() if key.lower() in _UNIT_KEYS)
            arrays[_heading(name, next(units, None))] = dataset
    return tables | _tables_among(folder, arrays)


def _tables_among(folder: str, arrays: Mapping[str, Any]) -> dict[str, Table]:
    """An array with named fields, or of many columns, is a table. The rest are one's columns."""
    tables: dict[str, Table] = {}
    columns = {}
    for name, array in arrays.items():
        path = f"{folder}/{name}".strip("/")
        if array.dtype.names:
            rows = np.asarray(array)
            tables[path] = {field: rows[field] for field in rows.dtype.names or ()}
        elif array.ndim == 2 and min(array.shape) > 3 and _are_all_wide(arrays):
            rows = np.asarray(array)
            by_column = rows.T if len(rows) >= len(rows.T) else rows
            tables[path] = {str(number): column for number, column in enumerate(by_column)}
        else:
            columns[name] = array
    return tables | ({folder: columns} if columns else {})


def _are_all_wide(arrays: Mapping[str, Any]) -> bool:
    return all(array.ndim == 2 and min(array.shape) > 3 for array in arrays.values())


def _columns_of(table: Any) -> Table:
    """Of an astropy table. Sky coordinates and times are no arrays, and are left out."""
    return {
        _heading(name, getattr(column, "unit", None)): column.value
        for name, column in table.columns.items()
        if issubclass(type(column), np.ndarray)
    }


def _heading(name: str, unit: Any) -> str:
    if unit is None:
        return name
    text = unit.decode() if isinstance(unit, bytes) else str(unit)
    return f"{name} [{text}]" if text else name


@contextmanager
def _astropy_reading(path: Path, form: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of units it does not know, such as kpc/h
            yield
    except Exception as error:  # astropy's readers fail in many ways
        reason = str(error).partition("\n")[0][:80]
        raise InputError(
            f"{path} is truncated, or holds no {form} table ({reason}). "
            "Write it again with astropy."
        ) from None
