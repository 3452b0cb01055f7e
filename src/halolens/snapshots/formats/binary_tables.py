"""Particle tables that are not plain text: NumPy, FITS, ECSV, and HDF5 with plain names."""

import warnings
import zipfile
from io import BytesIO
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from halolens.errors import InputError
from halolens.settings.halos import ReadSettings
from halolens.snapshots.formats.hdf5_files import member, open_file
from halolens.snapshots.formats.tables import from_arrays, has_positions
from halolens.snapshots.snapshot import Snapshot
from halolens.text.decoding import is_packed, read_bytes, read_text
from halolens.units import Array


def open_numpy(path: Path, options: ReadSettings) -> Snapshot:
    try:
        loaded = np.load(BytesIO(read_bytes(path)) if is_packed(path) else path, allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except (ValueError, OSError, EOFError, zipfile.BadZipFile):
        raise InputError(
            f"{path} is truncated, or holds Python objects. Save plain arrays with NumPy again."
        ) from None
    return from_arrays(str(path), "NumPy file", _as_columns(arrays), options)


def _as_columns(arrays: dict[str, Array]) -> dict[str, Array]:
    """A lone array is the whole table: with named fields, or as rows and columns."""
    if len(arrays) == 1:
        (only,) = arrays.values()
        if only.dtype.names:
            arrays = {name: only[name] for name in only.dtype.names}
        elif only.ndim == 2 and min(only.shape) > 3:
            arrays = {str(i): c for i, c in enumerate(only.T if len(only) >= len(only.T) else only)}
    return arrays


def open_with_astropy(
    path: Path, form: str, options: ReadSettings, opened: h5py.File | None = None
) -> Snapshot:
    """`form` is "FITS", "ECSV", or "HDF5" for an `opened` file; each records its units."""
    from astropy.table import Table

    source: Any = read_text(path).split("\n") if form == "ECSV" else opened or str(path)
    try:
        with warnings.catch_warnings(action="ignore"):  # of units it does not know, such as kpc/h
            table = Table.read(source, format="ascii.ecsv" if form == "ECSV" else form.lower())
    except Exception as error:  # astropy's readers fail in many ways
        raise InputError(
            f"{path} is truncated, or holds no {form} table ({str(error).splitlines()[0][:80]}). "
            "Write it again with astropy."
        ) from None
    arrays = {
        _heading(name, getattr(table[name], "unit", None)): table[name].value
        for name in table.colnames
    }
    return from_arrays(str(path), f"{form} table", arrays, options)


def open_plain_hdf5(path: Path, options: ReadSettings) -> Snapshot:
    """Datasets such as `pos`, `vel` and `mass`: at the top, or in a group for each type."""
    with open_file(path) as file:
        if any(name.endswith("__table_column_meta__") for name in file):
            return open_with_astropy(path, "HDF5", options, file)
        groups = {"all": file} | {
            n.lower(): g for n in file if isinstance(g := member(file, n), h5py.Group)
        }
        tables = {name: _datasets(group) for name, group in groups.items()}
    found = {name: arrays for name, arrays in tables.items() if has_positions(arrays)}
    if len(found) <= 1:
        arrays = next(iter(found.values()), None) or max(tables.values(), key=len)
        return from_arrays(str(path), "HDF5 table", arrays, options)
    parts = {
        n: from_arrays(str(path), "HDF5 table", arrays, options) for n, arrays in found.items()
    }
    snapshot = next(iter(parts.values()))
    if any(part.scales != snapshot.scales for part in parts.values()):
        raise InputError(f"The groups of {path} differ in their units. Convert them to one.")
    snapshot.types = {name: part.blocks(list(part.types)) for name, part in parts.items()}
    return snapshot


def _datasets(group: h5py.Group) -> dict[str, Array]:
    arrays = {}
    for name in group:
        if isinstance(dataset := member(group, name), h5py.Dataset):
            unit = next(
                (v for k, v in dataset.attrs.items() if k.lower() in ("unit", "units")), None
            )
            arrays[_heading(name, unit)] = np.asarray(dataset[()])
    return _as_columns(arrays)


def _heading(name: str, unit: Any) -> str:
    text = unit.decode() if isinstance(unit, bytes) else "" if unit is None else str(unit)
    return f"{name} [{text}]" if text else name
