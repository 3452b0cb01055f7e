"""A published limit: its rows, from a file or from arrays, in the search's own units."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from halolens.errors import InputError, warn
from halolens.settings.searches import SearchSettings
from halolens.tables.column_units import settled_unit
from halolens.tables.columns import Choice, Column, choose_columns
from halolens.tables.conversions import as_csv, from_astropy
from halolens.tables.headings import MASS_NAMES, Heading, Quantity
from halolens.tables.outline import Outline, outline_of, placeholders, second_curve
from halolens.tables.published import Block, PublishedTable
from halolens.units import Array, strip, unit_of

_LIMIT_NAMES = (
    r"(\w+ )*(upper ?)?(limits?|bounds?|constraints?|observed|obs|ul|exclusion)( .*)?"
    r"|(\w+ )*(cross ?sections?|xsec|xs|sigma|σ|fraction|coupling|mixing)( ?\w+)*"
    r"|[fgy]( \w+)*|f ?(pbh|dm)|chi|χ|epsilon|ε|kappa|κ"
)
# A curve is likely another search's if it is this many times off, over this share of its masses.
_FAR_OFF = 10
_FAR_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Curve:
    """`lines`, `mass` and `limit` have each row that holds a limit, in the file's order."""

    table: PublishedTable
    lines: Array
    mass: Array
    limit: Array
    limit_heading: Heading
    outline: Outline
    reading: str  # which columns and units were taken, in words

    def at(self, masses: Array) -> Array:
        """The lowest crossing of the line through the rows; infinite in gaps and past its ends."""
        return np.exp(self.outline.at(np.log(masses)))

    @property
    def is_single_valued(self) -> bool:
        """Whether the line crosses each mass once, but for upright edges and a shaky hand."""
        steps = np.diff(self.outline.mass)[np.isfinite(np.diff(self.outline.limit))]
        backward, forward = sorted([-steps[steps < 0].sum(), steps[steps > 0].sum()])
        beside = np.maximum(self.at(self.mass * (1 - 1e-8)), self.at(self.mass * (1 + 1e-8)))
        return bool(backward <= forward / 100 and (self.limit < 1.1 * beside).all())


def read_curve(
    source: Any,
    search: SearchSettings,
    mass_unit: str | None = None,
    limit_unit: str | None = None,
    column: int | str | None = None,
) -> Curve:
    """From a file's path, a pandas or astropy table, or rows of a mass and a limit."""
    has_scans = search.kind == "haloscope"
    table = _table_of(source, _quantities_of(search), (mass_unit, limit_unit))
    path = table.path
    if column is None:
        _refuse_two_long_rows(table)
    choice = choose_columns(table, "curve_column", column)
    blocks = _blocks_of(table, choice, has_scans)
    lines = np.concatenate([block.lines for block in blocks])
    follows_gap = np.concatenate([[True, *block.follows_gap[1:]] for block in blocks])
    limits = _numbers(table, blocks, choice.values)
    masses = _numbers(table, blocks, choice.axis)
    if choice.edges and choice.axis is choice.edges[0]:  # bins, with no column of their middles
        masses = (masses + _numbers(table, blocks, choice.edges[1])) / 2
    lacks_mass = np.isnan(masses) & np.isfinite(limits)
    if lacks_mass.any() or not np.isfinite(limits).any():
        line = lines[np.argmax(lacks_mass)] + 1
        raise InputError(f"Line {line} of {table.path} lacks a mass or a limit. Mend or remove it.")

    of_mass, of_limit = table.quantities
    mass_heading = settled_unit(path, choice.axis, masses, of_mass, "curve_mass_unit", mass_unit)
    heading = settled_unit(path, choice.values, limits, of_limit, "curve_limit_unit", limit_unit)
    follows_gap[1:] |= np.isnan(masses[:-1])  # a row with neither is as a blank line
    has_mass = np.isfinite(masses)
    mass, limit = mass_heading.decoded(masses[has_mass]), heading.decoded(limits[has_mass])
    if min(mass.min(), np.nanmin(limit)) <= 0 or np.isinf(mass).any() or np.isinf(limit).any():
        raise InputError(
            f"{table.path} holds numbers that are not above zero, or are too large. If they are "
            "logarithms, say so in the column's heading, as in log10(sigma/cm2)."
        )
    is_placeholder = placeholders(np.log(mass), np.log(limit), heading.factor or 1)
    if is_placeholder.any():
        warn(f"{is_placeholder.sum()} rows of {path} are taken as placeholders, not limits.")
    limit[is_placeholder] = np.nan
    rows = np.log(mass), np.log(limit), follows_gap[has_mass]
    if not has_scans and (row := second_curve(*rows)) is not None:
        raise InputError(
            f"{table.path} holds several curves over the same masses; one begins at line "
            f"{lines[has_mass][row] + 1}. Keep the observed limit alone, or give each curve a line "
            "of headings and pick one with `curve_column`."
        )
    reading = f"the mass from {choice.axis} {mass_heading.form}, and "
    reading += f"the limit from {choice.values} {heading.form}"
    kept = np.isfinite(limit)
    outline = outline_of(*rows)
    return Curve(table, lines[has_mass][kept], mass[kept], limit[kept], heading, outline, reading)


def warn_if_far_off(curve: Curve, masses: Array, standard: Array, kind: str) -> None:
    """`standard` is our own limit at these masses, for a search of this `kind`."""
    limit = curve.at(masses)
    compared = np.isfinite(limit) & np.isfinite(standard)
    if kind == "microlensing":  # above 1, neither excludes anything
        compared &= np.minimum(limit, standard) < 1
    ratios = limit[compared] / standard[compared]
    is_far = np.abs(np.log(ratios)) > np.log(_FAR_OFF)
    if is_far.any() and is_far.mean() >= _FAR_SHARE:
        warn(
            f"{curve.table.path} lies at {ratios.min():.2g} to {ratios.max():.2g} times the "
            "search's standard limit. Check its units, and that it is this search's curve."
        )


def _numbers(table: PublishedTable, blocks: list[Block], column: Column) -> Array:
    return np.concatenate([table.column(block, column.place, may_lack=True) for block in blocks])


def _quantities_of(search: SearchSettings) -> tuple[Quantity, Quantity]:
    """A haloscope's factor multiplies a coupling in any unit. So does that of a user's own rate."""
    equivalence = "frequency" if search.kind == "haloscope" else "mass"
    limit_unit = None if search.kind == "haloscope" or search.rate else search.limit_unit
    words = "halo fraction" if search.kind == "microlensing" else "cross section"
    return (
        Quantity("mass", search.mass_unit, MASS_NAMES, equivalence, is_axis=True),
        Quantity(words if limit_unit else "limit", limit_unit, _LIMIT_NAMES),
    )


def _table_of(source: Any, wanted: tuple[Quantity, Quantity], given_units: tuple) -> PublishedTable:
    """Bare numbers in an array are in the search's own units, as everywhere in the library."""
    name = Path("the curve")
    if isinstance(source, str | os.PathLike):
        return PublishedTable(Path(source).expanduser(), wanted)
    if hasattr(source, "colnames"):
        return PublishedTable(name, wanted, from_astropy(source))
    if hasattr(source, "columns") and hasattr(source, "to_csv"):  # pandas
        return PublishedTable(name, wanted, source.to_csv(index=False, na_rep="nan"))
    columns = map(_headed_column, _two_columns(source), wanted, given_units)
    return PublishedTable(name, wanted, as_csv(zip(*columns, strict=True)))


def _headed_column(values: Any, quantity: Quantity, given_unit: str | None) -> list:
    """A heading and its numbers. A frequency keeps its own unit, which the heading then states."""
    name = "mass" if quantity.is_axis else "limit"
    if quantity.unit and not given_unit:
        with suppress(InputError):
            return [f"{name} [{quantity.unit}]", *strip(values, quantity.unit, name).tolist()]
    unit = unit_of(values)
    numbers = strip(values, "" if unit is None else str(unit), "`curve`")
    return [name if unit is None else f"{name} [{unit}]", *numbers.tolist()]


def _two_columns(source: Any) -> Any:
    """From rows, or from a pair of columns."""
    with suppress(TypeError, IndexError):
        lengths = {len(part) for part in source}
        is_pair = isinstance(source, tuple) and hasattr(source[0], "shape")
        if len(source) == 2 and len(lengths) == 1 and (is_pair or lengths != {2}):
            return source
        if lengths == {2}:
            return source.T if hasattr(source, "T") else list(zip(*source, strict=True))
    raise InputError("`curve` has no usable shape. Give a path, or rows of a mass and a limit.")


def _refuse_two_long_rows(table: PublishedTable) -> None:
    block = table.blocks[0]
    if len(block.cells) == 2 and block.numeric_width > 2 and not block.headings:
        steps = np.diff(np.genfromtxt(cell.replace(",", ".") for cell in block.cells[0]))
        if (steps > 0).all() or (len(steps) > 4 and (steps < 0).all()):
            raise InputError(
                f"{table.path} has two rows, and the first may hold all the masses. If so, "
                "transpose it; if not, give `curve_column`."
            )


def _blocks_of(table: PublishedTable, choice: Choice, has_scans: bool) -> list[Block]:
    """The chosen block, and those under the same headings if they continue its curve."""
    own = choice.values.block
    alike = [block for block in table.blocks if block.headings == own.headings]
    alike = [block for block in alike if block.qualifiers == own.qualifiers]
    if has_scans or len(alike) == 1:
        return alike
    masses = [table.column(block, choice.axis.place, may_lack=True) for block in alike]
    ends = sorted((np.fmin.reduce(mass), np.fmax.reduce(mass)) for mass in masses)
    return alike if (np.diff(np.ravel(ends)) >= 0).all() else [own]
