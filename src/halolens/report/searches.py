"""A search's result in words and tables: for the terminal, the report, and a user's paper."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from halolens.bands.quantiles import LEVELS
from halolens.report.results import Factors, TrueBand
from halolens.snapshots.shipped import SHIPPED_HALOS
from halolens.text.wording import (
    TOO_FEW,
    factor_number,
    mass_spans,
    mass_words,
    number,
    percent,
    range_words,
    scatter_words,
)
from halolens.units import Array

SUITE_LACKS = "The halos have a rigid disc, no gas or feedback, no LMC, and particles of 8e6 Msun."
# As measured in docs/milky-way.md.
SUITE_IS_SLOW = "Their particles are slower than TNG50's, which weakens limits on light WIMPs."
FAST_MARK = "*"
NOISY_MARK = "†"
MARKS = {
    FAST_MARK: "most of the signal comes from above 600 km/s, where an LMC would add particles",
    NOISY_MARK: "shot noise rules the band, so it is wider than the true scatter",
}
_VIEW_WORDS = {"factor": "as simulated", "factor_rescaled": "at the standard density"}
_MOST_ROWS = 9
_NEARLY_STRONGEST = 1.2  # a round mass is quoted if its limit is within this of the strongest


class View(NamedTuple):
    """The factor as simulated, or that at the standard density."""

    name: str  # of its variables
    words: str


def views_of(result: xr.Dataset) -> tuple[View, View]:
    """The one to quote, and the other."""
    views = [View(name, words) for name, words in _VIEW_WORDS.items()]
    first, second = views if result.attrs["quoted"] == "factor" else reversed(views)
    return first, second


def has_band(result: xr.Dataset) -> Array:
    return np.isfinite(result["factor_band"].sel(quantile=0.5).values)


def is_fast(result: xr.Dataset) -> Array:
    """The masses at which most of the signal comes from the fast tail."""
    if "fast_share" not in result:
        return np.zeros(result.sizes["mass"], dtype=bool)
    return has_band(result) & (result["fast_share"].values > 0.5)


def is_noisy(result: xr.Dataset) -> Array:
    """The masses at which shot noise rules the band that is quoted."""
    return result[f"{result.attrs['quoted']}_noise_dominates"].values > 0.5


def quoted_index(result: xr.Dataset) -> int:
    """Of the mass at which the limit is strongest and has a band; a round one if it is near."""
    limit = result["limit_standard"].values
    if np.isnan(limit).all():  # a user's own rate has no limit, but one would go as this
        with np.errstate(divide="ignore"):
            limit = 1 / result["rate_standard"].values
    limit = np.where(has_band(result), limit, np.inf)
    is_handy = _is_round(result) & (limit < _NEARLY_STRONGEST * limit.min())
    return int(np.lexsort([limit, ~is_handy])[0])


def band_at(result: xr.Dataset, view: View, index: int) -> TrueBand:
    there = result.isel(mass=index)
    return TrueBand(there[f"{view.name}_band"].values, float(there[f"{view.name}_bound"]))


def search_factors(result: xr.Dataset) -> Factors:
    """At the mass that is quoted."""
    index = quoted_index(result)
    simulated, rescaled = (band_at(result, View(*view), index) for view in _VIEW_WORDS.items())
    no_noisy_band = np.full(len(LEVELS), np.nan)
    is_laboratory = result.attrs["kind"] != "microlensing"
    return Factors(float(result["mass"][index]), simulated, rescaled, no_noisy_band, is_laboratory)


def _is_round(result: xr.Dataset) -> Array:
    masses = result["mass"].values
    leading_digits = masses / 10 ** np.floor(np.log10(masses) + 1e-9)
    return np.isin(leading_digits.round(6), [1, 2, 4] if result.attrs["kind"] == "recoil" else [1])


def halos_words(result: xr.Dataset) -> str:
    count = result.sizes["halo"]
    if result.attrs["halos"] == SHIPPED_HALOS:
        return f"{count} {SHIPPED_HALOS}"
    return f"{count} simulated halos" if count > 1 else "one simulated halo"


def ranges_words(result: xr.Dataset) -> str:
    """What a band is over."""
    on_circle = result.attrs["observers"] == "solar_circle"
    place = "the Sun's place" if on_circle else "the observer's place"
    return f"halos and {place} in them" if result.sizes["halo"] > 1 else f"{place} in it"


def _where(result: xr.Dataset, chosen: Array) -> str:
    if result.attrs["kind"] == "haloscope":
        return "at every mass"
    return mass_spans(result["mass"].values, chosen, result["mass"].units)


def sentence(result: xr.Dataset) -> str:
    """One that could go into a paper, and a second if the fast tail rules at any mass."""
    title = result.attrs["title"]
    index = quoted_index(result)
    if not result["has_signal"].any():
        unseen = "lens" if result.attrs["kind"] == "microlensing" else "WIMP"
        return (
            f"{title} has no limit at these masses: no {unseen} of its standard halo can be seen."
        )
    if not has_band(result).any():
        return f"{title} has no band in {halos_words(result)}: {TOO_FEW} count."
    mass = mass_words(result["mass"][index], result["mass"].units)
    where = "" if result.attrs["kind"] == "haloscope" else f" at {mass}"
    if result.attrs["has_mass_function"]:
        where = f" for the given mass function, with a geometric mean of {mass},"
    quoted, other = (band_at(result, view, index).brief for view in views_of(result))
    factors = f"{quoted} times that in its standard halo, or {other} at the same local density"
    if result.attrs["quoted"] != "factor":
        factors = (
            f"{quoted} times that in its standard halo at the same local density, or {other} at "
            "the simulated density"
        )
    over = ranges_words(result)
    if result.attrs["target_error"]:
        over += f", and an assumed ±{result.attrs['target_error']:.0%} in the target's own halo"
    noise = "widened by shot noise" if is_noisy(result)[index] else "shot noise removed"
    words = (
        f"In {halos_words(result)}, the limit of {title}{where} is {factors} (median and 68% range "
        f"over {over}; {noise})."
    )
    if is_fast(result).any():
        lacking = (
            "which these halos lack"
            if result.attrs["halos"] == SHIPPED_HALOS
            else "if the halos lack one"
        )
        words += (
            f" Most of the signal {_where(result, is_fast(result))} comes from above 600 km/s, "
            f"where an LMC, {lacking}, would make the limit stronger."
        )
    return words


def caveats(result: xr.Dataset) -> list[str]:
    """How well the band is known, and what it leaves out."""
    count = result.sizes["halo"]
    index = quoted_index(result)
    name = result.attrs["quoted"]
    band = result[f"{name}_band"].values[:, index]
    errors = result[f"{name}_band_error"].values[:, index]
    lines = []
    if count == 1:
        lines.append("One halo is one draw: the band lacks the scatter between halos.")
    elif np.isfinite(errors).all():
        inner = number(errors[[1, 3]].max(), 1)
        outer = number(errors[[0, 4]].max(), 1)
        lines.append(
            f"The band is a prediction for one more galaxy, and its 95% range is "
            f"{range_words(band, 95)}. With {count} other halos, the ends of the 68% range would "
            f"move by ±{inner}, and those of the 95% range by ±{outer}."
        )
    if is_noisy(result).any():
        lines.append(
            f"Shot noise rules the band {_where(result, is_noisy(result))}, so it is wider there "
            "than the true scatter."
        )
    left_out = ["Left out: every error but the Galaxy's dark halo."]
    if result.attrs["target_error"]:
        left_out = [
            f"The ±{result.attrs['target_error']:.0%} of the target's own halo is an assumption, "
            "and no measurement. Left out: every error but the dark halos'."
        ]
    if result.attrs["halos"] == SHIPPED_HALOS:
        left_out.append(SUITE_LACKS)
        if result.attrs["kind"] == "recoil":
            left_out.append(SUITE_IS_SLOW)
    return [*lines, " ".join([*left_out, result.attrs["caveat"]]).strip()]


def assumption_lines(result: xr.Dataset) -> list[str]:
    """For the head of a text file, which travels without the result's attributes."""
    return [
        f"Search: {result.attrs['title']}, in {halos_words(result)}, over {ranges_words(result)}.",
        f"It assumes {result.attrs['assumptions']}.",
        *([f"The target is {result.attrs['material']}."] if "material" in result.attrs else []),
        f"Quote the band {views_of(result)[0].words}. Shot noise is taken out; nan is no band.",
        *(
            f"Where {MARKS[mark]}: {_where(result, chosen)}."
            for mark, chosen in _marked(result)
            if chosen.any()
        ),
    ]


def _marked(result: xr.Dataset) -> list[tuple[str, Array]]:
    return [(FAST_MARK, is_fast(result)), (NOISY_MARK, is_noisy(result))]


def _marks_at(result: xr.Dataset, index: int) -> str:
    return "".join(mark for mark, chosen in _marked(result) if chosen[index])


def footnotes(table: pd.DataFrame) -> list[str]:
    """What the marks in a table mean."""
    text = table.to_csv()
    return [
        f"{mark} {meaning[0].upper()}{meaning[1:]}."
        for mark, meaning in MARKS.items()
        if mark in text
    ]


def mass_table(result: xr.Dataset) -> pd.DataFrame:
    """A few masses across the range, round ones where there are such."""
    quoted, other = views_of(result)
    rows = []
    for index in _shown_masses(result):
        marks = _marks_at(result, index)
        row = {f"mass, {result['mass'].units}": mass_words(result["mass"][index], "") + marks}
        if result.attrs["kind"] == "haloscope":
            row = {"mass": f"any{marks}"}
        elif not np.isnan(result["limit_standard"]).all():
            row["limit"] = number(result["limit_standard"][index], 2)
        row[f"{quoted.words} (68%)"] = _band_cell(result, quoted, index)
        row[other.words] = _band_cell(result, other, index) if has_band(result)[index] else ""
        rows.append(row | _scatter_cells(result, index))
    return pd.DataFrame(rows)


def _shown_masses(result: xr.Dataset) -> Array:
    masses = result["mass"].values
    if result.attrs["kind"] == "haloscope":
        return np.array([0])
    if len(masses) <= _MOST_ROWS:
        return np.arange(len(masses))
    is_round = _is_round(result)
    pool = np.flatnonzero(is_round) if is_round.sum() > 3 else np.arange(len(masses))
    if len(pool) <= _MOST_ROWS:
        return pool
    wanted = np.geomspace(masses[pool[0]], masses[pool[-1]], _MOST_ROWS)
    nearest = np.abs(np.log(masses[pool] / wanted[:, None])).argmin(axis=1)
    return np.unique(pool[nearest])


def overview_table(results: Sequence[xr.Dataset], with_light_wimps: bool = True) -> pd.DataFrame:
    """Each search where its limit is strongest; and a WIMP search at 10 GeV, or its lightest."""
    rows = []
    for result in results:
        indices = [quoted_index(result)]
        masses = result["mass"].values
        if with_light_wimps and result.attrs["kind"] == "recoil" and has_band(result).any():
            known = np.flatnonzero(has_band(result)).tolist()
            indices.insert(0, next((i for i in known if masses[i] >= 10), known[0]))
        quoted, other = views_of(result)
        for index in dict.fromkeys(indices):
            mass = mass_words(masses[index], result["mass"].units)
            row = {
                "search": result.attrs["title"],
                "mass": ("any" if result.attrs["kind"] == "haloscope" else mass)
                + _marks_at(result, index),
                "factor to quote (68%)": f"{_band_cell(result, quoted, index)} {quoted.words}",
                "the other": f"{_band_cell(result, other, index)} {other.words}",
            }
            rows.append(row | _scatter_cells(result, index))
    return pd.DataFrame(rows).fillna("")


def _band_cell(result: xr.Dataset, view: View, index: int) -> str:
    return band_at(result, view, index).brief if result["has_signal"][index] else "none can be seen"


def _scatter_cells(result: xr.Dataset, index: int) -> dict[str, str]:
    """The parts of the quoted factor's rms scatter."""
    there = result.isel(mass=index)
    name = result.attrs["quoted"]
    cells = {}
    if result.sizes["halo"] > 1:
        cells["between halos"] = scatter_words(
            there[f"{name}_between"], there[f"{name}_between_bound"]
        )
    cells["Sun's place"] = scatter_words(there[f"{name}_within"], there[f"{name}_within_bound"])
    if result.attrs["target_error"]:
        cells["target's halo"] = percent(there[f"{name}_target"])
    return cells if has_band(result)[index] else dict.fromkeys(cells, "")


def overview(results: Sequence[xr.Dataset]) -> list[str]:
    """The searches' answer: a sentence for lenses, one for WIMPs, and one on what it means."""
    lines: list[str] = []
    for kind, noun in (("microlensing", "microlensing limits"), ("recoil", "WIMP limits")):
        found = [r for r in results if r.attrs["kind"] == kind and has_band(r).any()]
        if not found:
            continue
        quoted, other = views_of(found[0])
        opening = noun[0].upper() + noun[1:] if lines else f"In {halos_words(results[0])}, {noun}"
        lines.append(
            f"{opening} are {_span(found, quoted)} times those in the standard halos "
            f"{quoted.words}, or {_span(found, other)} {other.words}."
        )
    return [
        *lines,
        f"These span each search's 68% range over {ranges_words(results[0])}, where its limit is "
        "strongest and with shot noise taken out; above 1, the true limit is weaker.",
    ]


def _span(results: Sequence[xr.Dataset], view: View) -> str:
    bands = np.array([band_at(result, view, quoted_index(result)).band for result in results])
    ends = bands[:, LEVELS.index("lower68")].min(), bands[:, LEVELS.index("upper68")].max()
    return "–".join(dict.fromkeys(map(factor_number, ends)))


def csv_text(result: xr.Dataset) -> str:
    """Every variable that is over mass, with a column for each quantile."""
    columns = {f"mass [{result['mass'].units}]": result["mass"].values}
    limits_first = sorted(map(str, result.data_vars), key=lambda name: not name.startswith("limit"))
    for name in limits_first:
        values = result[name]
        unit = "" if values.units == "1" else f" [{values.units}]"
        if values.dims == ("mass",):
            columns[name + unit] = values.values
        elif values.dims == ("quantile", "mass"):
            headings = (f"{name}_{level}{unit}" for level in LEVELS)
            columns |= dict(zip(headings, values.values, strict=True))
    return pd.DataFrame(columns).to_csv(index=False, float_format="%.6g")
