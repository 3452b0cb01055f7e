"""A user's published curve: reading it, and giving it its band."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from halolens.bands.quantiles import LEVELS
from halolens.errors import InputError, warn
from halolens.limits.curves.columns import Quantities, choose_columns, quantities_of, settle_unit
from halolens.limits.curves.shapes import Envelope, Rows, envelope_of
from halolens.limits.searches import is_in_range, range_words, with_limit
from halolens.settings.searches import SearchSettings
from halolens.storage import variable
from halolens.tables.headings import Heading
from halolens.tables.published import PublishedTable
from halolens.text.wording import mass_spans
from halolens.units import Array, strip

_MOST_WORKED_OUT = 130  # masses; a longer curve's factor is interpolated between this many
_MOST_STORED = 5000  # masses; a longer curve keeps its lowest limit in each of this many bins
# A curve is likely another search's if it is this many times off, over this share of its masses.
_FAR_OFF = 10
_FAR_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Curve:
    """`mass` and `limit` have every row in the file's order, in the search's own units.

    Attributes:
        lines: each row's line in the table.
        is_used: which rows are limits, and lie in the search's range.
        reading: which columns and units were taken, in words.
    """

    table: PublishedTable
    lines: Array
    mass: Array
    limit: Array
    limit_heading: Heading
    envelope: Envelope
    is_used: Array
    reading: str

    @property
    def masses(self) -> Array:
        """Those at which the result is stored, in rising order."""
        order = np.lexsort([self.limit[self.is_used], self.mass[self.is_used]])
        mass = self.mass[self.is_used][order]
        limit = self.limit[self.is_used][order]
        if len(mass) > _MOST_STORED:
            edges = np.geomspace(mass[0], mass[-1], _MOST_STORED - 1)
            by_limit = np.argsort(limit, kind="stable")
            _, lowest = np.unique(np.searchsorted(edges, mass[by_limit]), return_index=True)
            mass = np.append(mass[by_limit[lowest]], mass[[0, -1]])
        return np.unique(mass)

    def masses_to_work_out(self) -> Array:
        masses = self.masses
        if len(masses) <= _MOST_WORKED_OUT:
            return masses
        return np.geomspace(masses[0], masses[-1], _MOST_WORKED_OUT)

    def at(self, masses: Array) -> Array:
        """Interpolated in the logarithms; infinite in a gap of the curve."""
        low = self.mass.min()
        high = self.mass.max()
        if masses.min() < low * (1 - 1e-9) or masses.max() > high * (1 + 1e-9):
            raise InputError(
                f"{self.table.path} runs from {low:.4g} to {high:.4g}, and `masses` go beyond "
                "that. Give masses within it."
            )
        return np.exp(self.envelope.at(np.log(masses)))

    def applied_to(self, result: xr.Dataset, masses: Array) -> xr.Dataset:
        """The result at these masses, with this curve in place of the search's standard limit."""
        if not np.array_equal(masses, result["mass"]):
            result = _interpolated(result, masses)
        limit = self.at(masses)
        name = self.table.path.name
        if not np.isfinite(limit).all():
            where = mass_spans(masses, ~np.isfinite(limit), result["mass"].units)
            warn(f"{self.table.path} has a gap, and so no limit, {where}.")
        if result.attrs["kind"] != "haloscope":
            self._warn_if_far_off(limit, result)
        previous = np.append(masses[0], masses[:-1])
        is_joined = np.isfinite(self.at(np.sqrt(masses * previous)))  # halfway back, in ln M
        is_joined[0] = False
        result["curve_is_joined"] = variable(
            "mass", is_joined.astype(np.int8), "1", "0 where the curve has a gap below this mass"
        )
        curve = variable("mass", limit, result["limit_standard"].units, f"the limit in {name}")
        return with_limit(result, curve).assign_attrs(curve=name, curve_reading=self.reading)

    def with_band(self, result: xr.Dataset, notes: list[str]) -> str:
        """The file's own text, with both bands in ten more columns, in the file's own unit."""
        place = np.log(self.mass)
        known = np.log(result["mass"].values)
        is_covered = self.is_used & (place >= known[0] - 1e-9) & (place <= known[-1] + 1e-9)
        bands = np.concatenate([result["factor_band"], result["factor_rescaled_band"]])
        factors = np.array([np.interp(place[is_covered], known, band) for band in bands])
        values = self.limit_heading.encoded(factors * self.limit[is_covered]).T
        added = dict(zip(self.lines[is_covered].tolist(), values, strict=True))
        rescaled = [f"rescaled_{level}" for level in LEVELS]
        columns = [
            f"The last ten columns are the limit over {result.sizes['halo']} halo(s), by halolens.",
            f"As simulated: {', '.join(LEVELS)}.",
            f"At the standard density: {', '.join(rescaled)}.",
        ]
        added = added or {int(self.lines[0]): np.full(len(bands), np.nan)}
        return self.table.with_columns([*LEVELS, *rescaled], added, columns + notes)

    def _warn_if_far_off(self, limit: Array, result: xr.Dataset) -> None:
        standard = result["limit_standard"].values
        compared = np.isfinite(limit) & np.isfinite(standard)
        if result.attrs["kind"] == "microlensing":  # above 1, neither excludes anything
            compared &= np.minimum(limit, standard) < 1
        ratios = limit[compared] / standard[compared]
        is_far = np.abs(np.log(ratios)) > np.log(_FAR_OFF)
        if is_far.any() and is_far.mean() >= _FAR_SHARE:
            warn(
                f"{self.table.path} lies at {ratios.min():.2g} to {ratios.max():.2g} times the "
                f"standard limit of {result.attrs['title']}. Check its units, and that it is this "
                "search's curve."
            )


def read_curve(
    source: Any,
    search: SearchSettings,
    mass_unit: str | None = None,
    limit_unit: str | None = None,
    column: int | str | None = None,
) -> Curve:
    """From a file's path, or from rows of a mass and a limit."""
    wanted = quantities_of(search)
    table = _table_of(source, wanted, has_units=(bool(mass_unit), bool(limit_unit)))
    blocks, mass_column, limit_column = choose_columns(table, wanted, column)
    if len(blocks) > 1 and _overlap(table, blocks, mass_column) and search.kind != "haloscope":
        warn(f"{table.path} holds {len(blocks)} tables with the same headings; the first is taken.")
        blocks = blocks[:1]
    masses = np.concatenate([table.column(block, mass_column, may_lack=True) for block in blocks])
    limits = np.concatenate([table.column(block, limit_column, may_lack=True) for block in blocks])
    lines = np.concatenate([block.lines for block in blocks])
    follows_gap = np.concatenate([[True, *block.follows_gap[1:]] for block in blocks])
    lacks_mass = np.isnan(masses) & np.isfinite(limits)
    if lacks_mass.any() or not np.isfinite(limits).any():
        line = lines[np.argmax(lacks_mass)] + 1
        raise InputError(f"Line {line} of {table.path} lacks a mass or a limit. Mend or remove it.")

    mass_heading = settle_unit(
        table, blocks[0], mass_column, masses, wanted.mass, mass_unit, "curve_mass_unit"
    )
    limit_heading = settle_unit(
        table, blocks[0], limit_column, limits, wanted.limit, limit_unit, "curve_limit_unit"
    )
    kept = np.flatnonzero(np.isfinite(masses))  # a row with neither is a gap, as a blank line is
    follows_gap[1:] |= np.isnan(masses[:-1])
    mass = mass_heading.decoded(masses[kept])
    limit = limit_heading.decoded(limits[kept])
    if min(mass.min(), np.nanmin(limit)) <= 0 or np.isinf(mass).any() or np.isinf(limit).any():
        raise InputError(
            f"{table.path} holds numbers that are not above zero, or are too large. If they are "
            "logarithms, say so in the column's heading, as in log10(sigma/cm2)."
        )
    rows = Rows(np.log(mass), np.log(limit), np.append(False, follows_gap[kept][1:]))
    envelope = envelope_of(rows, str(table.path), has_scans=search.kind == "haloscope")
    is_limit = envelope.is_limit
    _check_range(mass[is_limit], search, table.path)
    reading = (
        f"the mass from {_column_words(mass_column, mass_heading)} {mass_heading.form('')}, and "
        f"the limit from {_column_words(limit_column, limit_heading)} {limit_heading.form('')}"
    )
    is_used = is_limit & is_in_range(search, mass)
    return Curve(table, lines[kept], mass, limit, limit_heading, envelope, is_used, reading)


def _table_of(source: Any, wanted: Quantities, has_units: tuple[bool, bool]) -> PublishedTable:
    """Bare numbers in an array are in the search's own units, as everywhere in the library."""
    if isinstance(source, str | os.PathLike):
        return PublishedTable(Path(source).expanduser(), wanted)
    if hasattr(source, "columns") and hasattr(source, "to_csv"):  # pandas, with its headings
        return PublishedTable(Path("the curve"), wanted, source.to_csv(index=False, na_rep="nan"))
    units = [quantity.unit or "" for quantity in wanted]
    is_two_columns = isinstance(source, tuple) and len(source) == 2 and np.ndim(source[0]) == 1
    if is_two_columns and (len(source[0]) != 2 or isinstance(source[0], np.ndarray)):
        units = [str(getattr(one, "unit", unit)) for one, unit in zip(source, units, strict=True)]
        source = [np.asarray(one) for one in source]
        rows = strip(source, "", "`curve`").T
    else:
        rows = strip(source, "", "`curve`")
    if rows.ndim == 2 and len(rows) == 2 and rows.shape[1] > 2:
        rows = rows.T
    if rows.ndim != 2 or rows.shape[1] != 2 or len(rows) == 0:
        raise InputError(
            f"`curve` has the shape {rows.shape}. Give a file's path, or rows of a mass and a "
            "limit."
        )
    headings = [
        f"{name} [{unit}]" if unit and not is_given else name
        for name, unit, is_given in zip(("mass", "limit"), units, has_units, strict=True)
    ]
    lines = [",".join(headings), *(f"{mass!r},{limit!r}" for mass, limit in rows.tolist())]
    return PublishedTable(Path("the curve"), wanted, "\n".join(lines))


def _overlap(table: PublishedTable, blocks: list, column: int) -> bool:
    first, second = (table.column(block, column, may_lack=True) for block in blocks[:2])
    return bool(max(np.nanmin(first), np.nanmin(second)) < min(np.nanmax(first), np.nanmax(second)))


def _column_words(column: int, heading: Heading) -> str:
    return f"column {column + 1}" + (f" ('{heading.text}')" if heading.text else "")


def _check_range(mass: Array, search: SearchSettings, path: Path) -> None:
    trusted = is_in_range(search, mass)
    if not trusted.any():
        raise InputError(
            f"{path} has masses from {mass.min():.3g} to {mass.max():.3g} {search.mass_unit}, and "
            f"the search can be trusted only from {range_words(search)}. Check the search, the "
            "order of the columns, and `curve_mass_unit`."
        )
    if not trusted.all():
        warn(
            f"{(~trusted).sum()} of the {len(mass)} rows of {path} lie outside "
            f"{range_words(search)}, where the search can be trusted. They get no band."
        )


def _interpolated(result: xr.Dataset, masses: Array) -> xr.Dataset:
    """Linearly in ln M. A flag takes the nearer mass's value."""
    known = np.log(result["mass"].values)
    place = np.interp(np.log(masses), known, np.arange(len(known)))
    below = result.isel(mass=np.floor(place).astype(int))
    above = result.isel(mass=np.ceil(place).astype(int))
    share = place % 1
    interpolated = result.isel(mass=np.rint(place).astype(int))
    for name, values in interpolated.data_vars.items():
        is_flag = values.dtype.kind == "i" or str(name).endswith("noise_dominates")
        if "mass" in values.dims and not is_flag:
            with np.errstate(invalid="ignore"):  # an infinite limit
                between = (1 - share) * below[name].values + share * above[name].values
            values.values = np.where(share > 0, between, below[name].values)
    return interpolated.assign_coords(mass=xr.Variable("mass", masses, result["mass"].attrs))
