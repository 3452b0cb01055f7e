"""A tabulated function, such as an efficiency or a mass function: at points, or in bins."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from halolens.errors import InputError
from halolens.tables.column_units import stated_unit
from halolens.tables.columns import choose_columns
from halolens.tables.headings import Heading, Quantity
from halolens.tables.published import PublishedTable
from halolens.units import Array

_ROUNDING = 1e-3  # bins whose edges differ by less than this share of a width touch
_INSIDE = 1e-9  # of a bin's width; keeps the rows of two bins that touch in their order
_POINTS_A_BIN = 9


class Tabulated(NamedTuple):
    """In the quantities' own units. `axis` has a row's place, or its bin's two edges."""

    axis_heading: Heading
    heading: Heading
    axis: Array  # (row, 1) or (row, 2)
    values: Array

    @property
    def is_binned(self) -> bool:
        return self.axis.shape[1] == 2

    def rows(self) -> Array:
        """Places and values. A bin has its value from edge to edge, and between bins it is zero."""
        if not self.is_binned:
            return np.column_stack([self.axis, self.values])
        low, high = self.axis.T
        margin = _INSIDE * (high - low)
        places = np.geomspace(low + margin, high - margin, _POINTS_A_BIN, axis=1)
        steps = np.column_stack([places.ravel(), self.values.repeat(_POINTS_A_BIN)])
        is_apart = low[1:] - high[:-1] > _ROUNDING * (high - low)[1:]
        ends = np.append(high[:-1][is_apart], low[1:][is_apart])
        return np.concatenate([steps, np.column_stack([ends, np.zeros(len(ends))])])


def read_function(path: str | Path, axis: Quantity, values: Quantity, cure: str) -> Tabulated:
    """`cure` says what to do about an axis in an unknown unit."""
    table = PublishedTable(Path(path).expanduser(), [axis, values])
    choice = choose_columns(table)
    block = choice.values.block
    columns = choice.edges or (choice.axis,)
    named = max(*columns, choice.axis, key=lambda column: len(column.heading))
    axis_heading = stated_unit(table.path, named, axis, cure)
    heading = stated_unit(table.path, choice.values, values, "Give plain fractions")
    places = axis_heading.decoded(np.column_stack([table.column(block, c.place) for c in columns]))
    found = heading.decoded(table.column(block, choice.values.place))
    if choice.edges:
        order = np.argsort(places[:, 0])
        places, found = places[order], found[order]
        low, high = places.T
        overlaps = high[:-1] - low[1:] > _ROUNDING * (high - low)[1:]
        if low[0] < 0 or (high <= low).any() or overlaps.any():
            raise InputError(
                f"The bins of {path} overlap, are empty, or begin below zero. Mend their edges; if "
                "those are logarithms, say so in the headings."
            )
    return Tabulated(axis_heading, heading, places, found)
