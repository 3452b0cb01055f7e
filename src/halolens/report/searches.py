"""A search's result in words and tables: for the terminal, the report, and a user's paper."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from halolens.bands.quantiles import LEVELS
from halolens.observers import SOLAR_CIRCLE
from halolens.report.results import Factors, TrueBand
from halolens.snapshots.shipped import SHIPPED_HALOS
from halolens.text.wording import (
    TOO_FEW,
    TOO_WIDE,
    factor_number,
    mass_spans,
    mass_words,
    median_words,
    number,
    percent,
    range_words,
    scatter_words,
)
from halolens.units import Array

SUITE_LACKS = "Our halos have a rigid disc, no gas or feedback, and particles of 8e6 Msun."
EQUAL_WEIGHTS = "Our halos and TNG50's galaxies have equal weights, which is a choice."
FAST_MARK = "*"
NOISY_MARK = "†"
MARKS = {
    FAST_MARK: "most of the signal comes from above 600 km/s, where it depends much on the LMC",
    NOISY_MARK: "shot noise rules the band, so it is on average wider than the true scatter",
}
_VIEW_WORDS = {"factor": "as simulated", "factor_rescaled": "at the standard density"}
_MODEL_WORDS = {
    "halos": "our halos alone",
    "halos+lmc": "with the LMC",
    "halos+lmc+rotation": "with co-rotation too",
    "tng50": "TNG50 alone",
}
# With fewer halos, the 95% range is set by Student's t on one or two differences.
_FEWEST_FOR_95 = 4
_MOST_ROWS = 9
_NOTABLE_SHARE = 0.001  # of a signal
_NEARLY_STRONGEST = 1.2  # a round mass is quoted if its limit is within this of the strongest


class View(NamedTuple):
    """The factor as simulated, or that at the standard density."""

    name: str  # of its variables
    words: str


def quoted_view(result: xr.Dataset) -> View:
    return View(result.attrs["quoted"], _VIEW_WORDS[result.attrs["quoted"]])


def has(result: xr.Dataset, ingredient: str) -> bool:
    """Whether the band takes in the "lmc", "rotation" or "tng50"."""
    return ingredient in result.attrs["ingredients"].split("+")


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
    """Of the mass at which the limit is strongest and has a band; a round one if it is near.

    A search that reported a detection is quoted at that mass.
    """
    is_detected = has_band(result) & (result["mass"].values == result.attrs.get("detected_mass"))
    if is_detected.any():
        return int(is_detected.argmax())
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
    """What a result is of."""
    count = result.sizes["halo"]
    if has(result, "lmc"):
        return "our best estimate for the Galaxy"
    if result.attrs["halos"] == SHIPPED_HALOS:
        return f"{count} {SHIPPED_HALOS}"
    return f"{count} simulated halos" if count > 1 else "one simulated halo"


def ranges_words(result: xr.Dataset) -> str:
    """What a band is over."""
    count = result.sizes["halo"]
    on_circle = result.attrs["observers"] == SOLAR_CIRCLE
    place = "the solar azimuth" if on_circle else "the observer's position"
    if has(result, "tng50"):
        return f"{count} co-rotating {SHIPPED_HALOS} and TNG50's galaxies, each with an LMC"
    if has(result, "lmc"):
        return f"{count} {SHIPPED_HALOS}, each with an LMC, and {place}"
    return f"the halos and {place}" if count > 1 else place


def _where(result: xr.Dataset, chosen: Array) -> str:
    if result.attrs["kind"] == "haloscope":
        return "at every mass"
    return mass_spans(result["mass"].values, chosen, result["mass"].units)


def sentence(result: xr.Dataset) -> str:
    """The factor to quote and what it rests on, in words that could go into a paper."""
    title = result.attrs["title"]
    index = quoted_index(result)
    is_lens = result.attrs["kind"] == "microlensing"
    if not result["has_signal"].any():
        unseen = "lens" if is_lens else "WIMP"
        return (
            f"{title} has no limit at these masses: no {unseen} of its standard halo can be seen."
        )
    if not has_band(result).any():
        return f"{title} has no band in {halos_words(result)}: {TOO_FEW} count."
    mass = mass_words(result["mass"][index], result["mass"].units)
    where = "" if result.attrs["kind"] == "haloscope" else f" at {mass}"
    if result.attrs["has_mass_function"]:
        where = f" for the given mass function, with a geometric mean of {mass},"
    factor = band_at(result, quoted_view(result), index).brief
    density = "" if is_lens else " at the same local density"
    noise = "widened by shot noise" if is_noisy(result)[index] else "shot noise removed"
    sentences = [
        f"In {halos_words(result)}, the limit of {title}{where} is {factor} times that in its "
        f"standard halo{density}.",
        f"That is the median and 68% range over {ranges_words(result)} ({noise}).",
    ]
    if result.attrs["target_error"]:
        error = result.attrs["target_error"]
        sentences.append(f"It includes an assumed ±{error:.0%} in the target's own halo.")
    if "lmc_error" in result.attrs:
        sentences.append(
            "It counts the LMC's own lenses, which the standard halo lacks, with an assumed error "
            f"of ±{result.attrs['lmc_error']:.0%}."
        )
    if is_lens and result.attrs["halos"] == SHIPPED_HALOS:
        sentences.append("It assumes the Galaxy's Gaia-era masses.")
    if "factor_solar_speed" in result:
        sentences.append(
            "It includes the change from the standard halo's own solar speed to the simulated "
            f"Sun's, which alone gives {factor_number(result['factor_solar_speed'][index])}."
        )
    if is_fast(result).any():
        doubt = "an LMC, if the halos lack one, would make the limit stronger"
        if has(result, "lmc"):
            doubt = "a heavier LMC than ours would make the limit stronger"
        sentences.append(
            f"Most of the signal {_where(result, is_fast(result))} comes from above 600 km/s, "
            f"where {doubt}."
        )
    if "covered_share" in result:
        sentences.append(_coverage_sentence(result.isel(mass=index)))
    elif "detected_fraction" in result.attrs:
        sentences.append(detection_sentence(result))
    return " ".join(sentences)


def _coverage_sentence(there: xr.Dataset) -> str:
    covered = percent(there["covered_share"])
    if "extrapolated_share" not in there:
        return f"The search covers {covered} of that mass function."
    words = f"The search's published curve covers {covered} of that mass function"
    if there["extrapolated_share"] < _NOTABLE_SHARE:
        return f"{words}."
    return (
        f"{words}, and {percent(there['extrapolated_share'])} of the signal comes from beyond the "
        "range of our model of the search, where the factor is held at its last value."
    )


def detection_sentence(result: xr.Dataset) -> str:
    """A measured halo fraction is multiplied by the factor, as a limit is."""
    fraction, mass = result.attrs["detected_fraction"], result.attrs["detected_mass"]
    known = result.isel(mass=has_band(result))
    there = known.isel(mass=np.abs(np.log(known["mass"].values / mass)).argmin())
    becomes = fraction_words(fraction * there["factor_band"].values)
    if there["mass"] != mass:
        becomes += f", with the factor at {mass_words(there['mass'], 'Msun')}"
    return (
        f"The halo fraction of {percent(fraction)} that {result.attrs['title']} measured near "
        f"{mass_words(mass, 'Msun')} becomes {becomes}; that range leaves out the "
        "measurement's own error."
    )


def fraction_words(band: Array) -> str:
    """A halo fraction's median and 68% range."""
    _, low, median, high, _ = map(percent, band)
    return f"{median} ({low.removesuffix('%')}–{high})"


def caveats(result: xr.Dataset) -> list[str]:
    """How well the band is known, and what it leaves out."""
    lines = [_band_s_own_error(result)]
    if is_noisy(result).any():
        lines.append(
            f"Shot noise rules the band {_where(result, is_noisy(result))}. On average it is then "
            "wider than the true scatter, but any one band may be narrower."
        )
    left_out = ["Left out: every error but the Galaxy's dark halo."]
    if result.attrs["target_error"]:
        left_out = [
            f"The ±{result.attrs['target_error']:.0%} of the target's own halo is an assumption, "
            "and no measurement. Left out: every error but the dark halos'."
        ]
    if result.attrs["halos"] == SHIPPED_HALOS:
        left_out.append(SUITE_LACKS)
    if has(result, "tng50"):
        left_out.append(EQUAL_WEIGHTS)
    lines.append(" ".join([*left_out, result.attrs["caveat"]]).strip())
    return [line for line in lines if line]


def _band_s_own_error(result: xr.Dataset) -> str:
    index = quoted_index(result)
    name = result.attrs["quoted"]
    count = int(np.isfinite(result[name].values[:, index]).sum())
    band = result[f"{name}_band"].values[:, index]
    errors = result[f"{name}_band_error"].values[:, index]
    if count == 1:
        return "One halo is one draw: the band lacks the scatter between halos."
    if not np.isfinite(errors).all():
        return ""
    if count < _FEWEST_FOR_95:
        return (
            f"The band is a prediction for one more galaxy. {count} halos are too few to fix it: "
            f"its 68% range is rough, and its 95% range is {TOO_WIDE}."
        )
    inner = number(errors[[1, 3]].max(), 1)
    outer = number(errors[[0, 4]].max(), 1)
    return (
        f"The band is a prediction for one more galaxy, and its 95% range is "
        f"{range_words(band, 95)}. With {count} other halos, the ends of the 68% range would move "
        f"by up to ±{inner}, and those of the 95% range by up to ±{outer}."
    )


def assumption_lines(result: xr.Dataset) -> list[str]:
    """For the head of a text file, which travels without the result's attributes."""
    return [
        f"Search: {result.attrs['title']}, in {halos_words(result)}, over {ranges_words(result)}.",
        f"It assumes {result.attrs['assumptions']}.",
        *([f"The target is {result.attrs['material']}."] if "material" in result.attrs else []),
        f"Quote the band {quoted_view(result).words}. Shot noise is taken out; nan is no band.",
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
    """The factor to quote at a few masses across the range, round ones where there are such."""
    view = quoted_view(result)
    rows = []
    for index in _shown_masses(result):
        row = {f"mass, {result['mass'].units}": _mass_cell(result, index, "")}
        if result.attrs["kind"] != "haloscope" and not np.isnan(result["limit_standard"]).all():
            row["standard limit"] = number(result["limit_standard"][index], 2)
        if "covered_share" in result:
            row["share covered"] = percent(result["covered_share"][index])
        if "extrapolated_share" in result:
            row["signal extrapolated"] = percent(result["extrapolated_share"][index])
        row[f"factor {view.words} (68%)"] = _band_cell(result, index)
        rows.append(row if has(result, "lmc") else row | _scatter_cells(result, index))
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
    """The factor to quote for each search, at the masses of `_headline_masses`."""
    rows = [
        _names_of(result, index)
        | {"factor to quote (68%)": _band_cell(result, index), "taken": quoted_view(result).words}
        for result in results
        for index in _headline_masses(result, with_light_wimps)
    ]
    return pd.DataFrame(rows)


def model_table(results: Sequence[xr.Dataset]) -> pd.DataFrame:
    """What each ingredient does to the quoted factor, at the masses of `_headline_masses`."""
    rows = []
    for result in results:
        for index in _headline_masses(result, with_light_wimps=True):
            bands = result["factor_by_model"].isel(mass=index)
            cells = {_MODEL_WORDS[one["model"].item()]: median_words(one.values) for one in bands}
            rows.append(_names_of(result, index) | cells)
    return pd.DataFrame(rows).fillna("")


def _headline_masses(result: xr.Dataset, with_light_wimps: bool) -> list[int]:
    """Where its limit is strongest; and for a WIMP search, 10 GeV or else its lightest mass."""
    indices = [quoted_index(result)]
    if with_light_wimps and result.attrs["kind"] == "recoil" and has_band(result).any():
        known = np.flatnonzero(has_band(result)).tolist()
        indices.append(next((i for i in known if result["mass"].values[i] >= 10), known[0]))
    return sorted(set(indices))


def _names_of(result: xr.Dataset, index: int) -> dict[str, str]:
    mass = _mass_cell(result, index, result["mass"].units)
    return {"search": result.attrs["title"], "mass": mass}


def _mass_cell(result: xr.Dataset, index: int, unit: str) -> str:
    is_any = result.attrs["kind"] == "haloscope"
    return ("any" if is_any else mass_words(result["mass"][index], unit)) + _marks_at(result, index)


def _plain_mass(result: xr.Dataset, index: int) -> str:
    is_any = result.attrs["kind"] == "haloscope"
    return "any mass" if is_any else mass_words(result["mass"][index], result["mass"].units)


def _band_cell(result: xr.Dataset, index: int) -> str:
    if not result["has_signal"][index]:
        return "none can be seen"
    return band_at(result, quoted_view(result), index).brief


def _scatter_cells(result: xr.Dataset, index: int) -> dict[str, str]:
    """The parts of the quoted factor's rms scatter."""
    there = result.isel(mass=index)
    name = result.attrs["quoted"]
    cells = {}
    if result.sizes["halo"] > 1:
        cells["between halos"] = scatter_words(
            there[f"{name}_between"], there[f"{name}_between_bound"], unknown="too few halos"
        )
    cells["within a halo"] = scatter_words(there[f"{name}_within"], there[f"{name}_within_bound"])
    if result.attrs["target_error"]:
        cells["target's halo"] = percent(there[f"{name}_target"])
    return cells if has_band(result)[index] else dict.fromkeys(cells, "")


def overview(results: Sequence[xr.Dataset]) -> list[str]:
    """The searches' answer: a line on what a factor is, and one for each search."""
    lines = [
        f"Each limit in {halos_words(results[0])}, over that in its standard halo (median and 68% "
        "range; above 1, the true limit is weaker):"
    ]
    for result in results:
        found = [
            f"{_band_cell(result, index)} at {_plain_mass(result, index)}"
            for index in _headline_masses(result, with_light_wimps=True)
        ]
        density = "" if result.attrs["kind"] == "microlensing" else ", at the standard density"
        lines.append(f"  {result.attrs['title']}: {' and '.join(found)}{density}")
    return lines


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
