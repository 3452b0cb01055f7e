"""A user's published curve: reading it in whatever units it has, and giving it its band."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from halolens.errors import InputError, warn
from halolens.limits.factors import is_in_range, range_words, with_limit
from halolens.settings.checking import nearest_or_all
from halolens.settings.searches import SearchSettings
from halolens.storage import variable
from halolens.text.delimited import TextTable
from halolens.units import GRAMS_PER_MSUN, Array

# For each kind of search, the units that a curve may have, in the search's own.
_MASS_UNITS: dict[str, dict[str, float]] = {
    "microlensing": {
        "Msun": 1,
        "g": 1 / GRAMS_PER_MSUN,
        "kg": 1e3 / GRAMS_PER_MSUN,
        "Mearth": 3.0035e-6,
    },
    "recoil": {"GeV": 1, "MeV": 1e-3, "TeV": 1e3},
    "haloscope": {"eV": 1, "meV": 1e-3, "ueV": 1e-6, "neV": 1e-9, "peV": 1e-12},
}
_LIMIT_UNITS: dict[str, dict[str, float]] = {
    "microlensing": {"fraction": 1, "percent": 0.01},
    "recoil": {"cm2": 1, "pb": 1e-36, "fb": 1e-39, "zb": 1e-45, "m2": 1e4},
    "haloscope": {"any": 1},
}
_SPELLINGS = {
    "Msun": r"m_?\{?\\?(sun|sol|odot|☉|⊙)|solar",
    "Mearth": r"m_?\{?\\?(earth|oplus|⊕)|earth mass",
    "g": r"grams?\b|(?<=[\[(/_])g(?=[\])]|$)|\bin g\b",
    "cm2": r"cm\s*(\^|\*\*)?\{?[2²]",
    "m2": r"(?<![a-z])m\^?[2²]",
    "ueV": "[uμµ]ev|micro-?ev",
    "pb": r"(?<![a-z])pb\b|picobarn",
    "percent": r"percent|\[%\]|\(%\)",
}
_MOST_MASSES = 130  # a longer curve's band is interpolated
_FARTHEST_OFF = 100  # times the search's own limit, beyond which a curve is likely another's
_LEVELS = ("lower95", "lower68", "median", "upper68", "upper95")


@dataclass(frozen=True, eq=False)
class Curve:
    """Every row in the file's order; `mass` and `limit` are in the search's own units."""

    table: TextTable
    mass: Array
    limit: Array
    limit_unit: float  # one of the file's, in the search's
    is_trusted: Array  # which rows lie in the search's range

    def masses_to_work_out(self) -> Array:
        masses = np.unique(self.mass[self.is_trusted])
        return (
            masses
            if len(masses) <= _MOST_MASSES
            else np.geomspace(masses[0], masses[-1], _MOST_MASSES)
        )

    def at(self, masses: Array) -> Array:
        """Interpolated in the logarithms. Where a closed outline has two rows, the lower counts."""
        order = np.lexsort([self.limit, self.mass])
        own, first = np.unique(self.mass[order], return_index=True)
        if masses.min() < own[0] * (1 - 1e-9) or masses.max() > own[-1] * (1 + 1e-9):
            raise InputError(
                f"{self.table.path} runs from {own[0]:.4g} to {own[-1]:.4g}, and `masses` go "
                "beyond that. Give masses within it."
            )
        return np.exp(np.interp(np.log(masses), np.log(own), np.log(self.limit[order][first])))

    def applied_to(self, result: xr.Dataset) -> xr.Dataset:
        """The result, with this curve in place of the search's own standard limit."""
        own, limit = result["limit_standard"], self.at(result["mass"].values)
        ratio = np.median(limit / own.values)
        if result.attrs["kind"] != "haloscope" and not 1 / _FARTHEST_OFF < ratio < _FARTHEST_OFF:
            warn(
                f"{self.table.path} lies at {ratio:.2g} times the limit of "
                f"{result.attrs['title']}. Check its units, and that it is this search's curve."
            )
        curve = variable("mass", limit, own.attrs["units"], f"the limit in {self.table.path.name}")
        return with_limit(result, curve).assign_attrs(curve=self.table.path.name)

    def with_band(self, result: xr.Dataset) -> str:
        """The file's own text, with the band in five more columns, in the file's own unit."""
        place, ends = np.log(self.mass), np.log(result["mass"].values)
        is_covered = self.is_trusted & (place >= ends[0] - 1e-9) & (place <= ends[-1] + 1e-9)
        factors = np.array([np.interp(place, ends, band) for band in result["factor_band"].values])
        band = np.where(is_covered, factors * self.limit / self.limit_unit, np.nan)
        note = (
            f"The last five columns are the limit over {result.sizes['halo']} halo(s), by halolens"
        )
        return self.table.with_columns(_LEVELS, band.T, f"{note}: {', '.join(_LEVELS)}")


def read_curve(
    path: Path,
    search: SearchSettings,
    mass_unit: str | None = None,
    limit_unit: str | None = None,
    column: int | str | None = None,
) -> Curve:
    """Units are those given; else those that the file names; else those that its numbers allow."""
    table = TextTable(path)
    headings = table.headings or [""] * table.width
    columns = _choose_columns(table, headings, column)
    mass, limit = table.numbers(columns).T
    if (
        any(re.search(r"(?i)log|\bl[gn]\b", headings[i]) for i in columns)
        or min(mass.min(), limit.min()) <= 0
    ):
        raise InputError(
            f"{path} holds logarithms, or numbers that are not above zero. Give plain ones."
        )
    texts = [[headings[i], table.comments] for i in columns]
    masses, limits = _MASS_UNITS[search.kind], _LIMIT_UNITS[search.kind]
    mass_unit = mass_unit or _named_unit(texts[0], masses) or _likely_mass_unit(mass, search, path)
    limit_unit = (
        limit_unit or _named_unit(texts[1], limits) or _likely_limit_unit(limit, search, path)
    )
    mass = mass * _factor(mass_unit, masses, "curve_mass_unit")
    per_unit, trusted = _factor(limit_unit, limits, "curve_limit_unit"), is_in_range(search, mass)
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
    return Curve(table, mass, limit * per_unit, per_unit, trusted)


def _choose_columns(table: TextTable, headings: list[str], column: int | str | None) -> list[int]:
    """The mass's and the limit's."""
    named = [
        i
        for i, text in enumerate(headings)
        if re.match(r"(?i)\W*(m(?![a-z])|mw|mchi|mdm|.*mass)", text)
    ]
    is_index = table.width > 2 and table.words(0)[:3].tolist() in (["0", "1", "2"], ["0", "1"])
    mass = named[0] if named else int(is_index)
    others = [i for i in range(int(is_index), table.width) if i != mass]
    if column is not None:
        index = (
            headings.index(str(column))
            if column in headings
            else int(column) - 1
            if str(column).isdigit()
            else -1
        )
        if index not in others:
            raise InputError(
                f"`curve_column` is {column}, which is no limit's column of {table.path}. Give a "
                f"heading, or a number from 1 to {table.width}."
            )
        return [mass, index]
    for pattern in (r"observed|upper.?limit", r"lim"):
        found = [
            i
            for i in others
            if re.search(pattern, headings[i], re.I)
            and not re.search(r"(?i)exp|sens|med", headings[i])
        ]
        if len(found) == 1:
            return [mass, found[0]]
    if len(others) > 1:
        if re.search(r"(?i)exp|sens|med", headings[others[0]]):
            raise InputError(
                f"{table.path} has the columns {', '.join(headings)}. Pick the limit's with "
                "`curve_column`."
            )
        warn(
            f"{table.path} has {table.width} columns; number {others[0] + 1} is taken as the limit."
        )
    return [mass, others[0]]


def _named_unit(texts: list[str], units: dict) -> str | None:
    """The one unit that the heading names, or else the comments."""
    for text in texts:
        found = [
            u for u in units if re.search(_SPELLINGS.get(u, rf"(?<![a-z]){u}(?![a-z])"), text, re.I)
        ]
        if len(found) == 1:
            return found[0]
    return None


def _likely_mass_unit(mass: Array, search: SearchSettings, path: Path) -> str:
    if search.kind != "microlensing" or np.median(mass) < 1e10:
        return search.mass_unit
    if mass.min() < 1e15:
        raise InputError(
            f"{path} does not say whether its masses are in Msun or g. Give `curve_mass_unit`."
        )
    warn(f"{path} names no unit of mass. Its numbers are so large that they are taken as grams.")
    return "g"


def _likely_limit_unit(limit: Array, search: SearchSettings, path: Path) -> str:
    if search.kind != "recoil" or limit.min() < 1e-30:
        return next(iter(_LIMIT_UNITS[search.kind]))
    if not 1e-14 < limit.min() < 1e-7:
        raise InputError(
            f"{path} does not say whether its limits are in cm2 or pb. Give `curve_limit_unit`."
        )
    warn(f"{path} names no unit of cross section. By their size its limits are taken as pb.")
    return "pb"


def _factor(unit: str, units: dict, key: str) -> float:
    if (name := unit if unit in units else _named_unit([f"[{unit}]"], units)) is None:
        raise InputError(f"`{key}` is '{unit}'. {nearest_or_all(unit, list(units))}")
    return units[name]
