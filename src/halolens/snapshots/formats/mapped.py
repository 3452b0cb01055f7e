"""Slices of an HDF5 dataset straight from the file's pages, which spares h5py's copy."""

from typing import Any

import h5py
import numpy as np

from halolens.storage import file_bytes
from halolens.units import Array


def mapped(data: Any) -> Any:
    """A quicker stand-in for a dataset that is stored as NumPy would hold it; else `data`."""
    is_plain = (
        isinstance(data, h5py.Dataset)
        and data.file.driver == "sec2"
        and data.id.get_offset() is not None  # None if chunked, compact, virtual or external
        and data.id.get_storage_size() == data.nbytes  # an unwritten one may have a false offset
        and data.id.get_type() == h5py.h5t.py_create(data.dtype)
    )
    return _MappedDataset(data) if is_plain else data


class _MappedDataset:
    """Maps each slice by itself, so that a large file never counts towards a job's memory."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        self._dataset = dataset
        self.ndim = dataset.ndim
        self._row = np.dtype((dataset.dtype, dataset.shape[1:]))

    def __len__(self) -> int:
        return len(self._dataset)

    def __getitem__(self, rows: slice) -> Array:
        first, end, step = rows.indices(len(self))
        start = self._dataset.id.get_offset() + first * self._row.itemsize
        size = max(end - first, 0) * self._row.itemsize
        raw = file_bytes(self._dataset.file.id.get_vfd_handle(), start, size)
        if len(raw) < size:
            raise OSError("the file ends inside a dataset")
        return np.frombuffer(raw, self._row)[::step]


class Scaled:
    """Whole numbers, as multiples of a `step`."""

    def __init__(self, data: Any, step: float) -> None:
        self._data = data
        self._step = step

    def __len__(self) -> int:
        return len(self._data)

    def __getitem__(self, rows: slice) -> Array:
        return self._data[rows] * np.float64(self._step)
