"""A search's result in words and tables: for the terminal, the report, and a user's paper."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from halolens.report.results import Factors, TrueBand
from halolens.snapshots.shipped import SHIPPED_HALOS, halved_step_ratios
from halolens.text.wording import (
    TOO_FEW,
    factor_number,
    mass_words,
    number,
    range_words,
    scatter_words,
)

LEVELS = ("lower95", "lower68", "median", "upper68", "upper95")
_MOST_ROWS = 9
_NEARLY_STRONGEST = 1.2  # a round mass is quoted if its limit is within this of the strongest


def suite_lacks() -> str:
    """What every answer over the shipped halos leaves out."""
    change = halved_step_ratios().mean() - 1
    ogle, lz = change[["OGLE's factor at 1 Msun", "LZ's factor at 40 GeV"]]
    rescaled = change.filter(like="at the standard density").abs().max()
    return (
        "The halos have a rigid disc, no gas or feedback, no LMC, and particles of 8e6 Msun. Their "
        f"time steps are too long: halving them moves the factor as simulated by {ogle:+.0%} for "
        f"OGLE and {lz:+.0%} for LZ on average, and that at the standard density by {rescaled:.0%} "
        "or less."
    )


def search_factors(result: xr.Dataset, mass: float | None = None) -> Factors:
    """At the mass nearest this one; by default where the limit is strongest and has a band."""
    if mass is None:
        has_band = np.isfinite(result["factor_band"].values[2])
        limit = np.where(has_band, result["limit_standard"].values, np.inf)
        is_handy = _is_round(result) & (limit < _NEARLY_STRONGEST * limit.min())
        index = np.lexsort([limit, ~is_handy])[0]
    else:
        index = np.argmin(np.abs(np.log(result["mass"].values / mass)))
    there = result.isel(mass=int(index))
    simulated, rescaled = (
        TrueBand(there[f"{name}_band"].values, float(there[f"{name}_bound"]))
        for name in ("factor", "factor_rescaled")
    )
    return Factors(float(there["mass"]), simulated, rescaled, np.full(len(LEVELS), np.nan))


def _is_round(result: xr.Dataset) -> np.ndarray:
    leading = result["mass"].values / 10 ** np.floor(np.log10(result["mass"].values) + 1e-9)
    digits = [1, 2, 4] if result.attrs["kind"] == "recoil" else [1]
    return np.isin(leading.round(6), digits)


def halos_words(result: xr.Dataset) -> str:
    count = result.sizes["halo"]
    if result.attrs["halos"] == SHIPPED_HALOS:
        return f"{count} {SHIPPED_HALOS}"
    return f"{count} simulated halos" if count > 1 else "one simulated halo"


def ranges_words(result: xr.Dataset) -> str:
    """What a band is over."""
    place = (
        "the Sun's place" if result.attrs["observers"] == "solar_circle" else "the observer's place"
    )
    return f"halos and {place} in them" if result.sizes["halo"] > 1 else f"{place} in it"


def sentence(result: xr.Dataset) -> str:
    """One that could go into a paper."""
    mass, simulated, rescaled, _ = search_factors(result)
    if not np.isfinite(simulated.band[2]):
        return f"{result.attrs['title']} has no band in {halos_words(result)}: {TOO_FEW} count."
    where = f" at {mass_words(mass, result['mass'].units)}" * (result.attrs["kind"] != "haloscope")
    return (
        f"In {halos_words(result)}, the limit of {result.attrs['title']}{where} is "
        f"{simulated.brief} times that in its standard halo, or {rescaled.brief} at the same local "
        f"density (median and 68% range over {ranges_words(result)}, shot noise removed)."
    )


def caveats(result: xr.Dataset) -> list[str]:
    """How well the band is known, and what it leaves out."""
    (mass, (band, _), *_), count = search_factors(result), result.sizes["halo"]
    errors = result["factor_band_error"].sel(mass=mass).values
    lines: list[str] = []
    if count == 1:
        lines.append("One halo is one draw: the band lacks the scatter between halos.")
    elif np.isfinite(errors).all() and band[4] > band[0]:
        inner, outer = (number(errors[ends].max(), 1) for ends in ([1, 3], [0, 4]))
        lines.append(
            f"With {count} halos, the ends of that range are known to ±{inner}, and those of the "
            f"95% range, {range_words(band, 95)}, to ±{outer}."
        )
    left_out = ["Left out: every error but the Galaxy's dark halo."]
    if result.attrs["halos"] == SHIPPED_HALOS:
        left_out.append(suite_lacks())
    return [*lines, " ".join([*left_out, result.attrs["caveat"]]).strip()]


def mass_table(result: xr.Dataset) -> pd.DataFrame:
    """A few masses across the range, round ones where there are such."""
    masses, rows = result["mass"].values, []
    kind, unit = result.attrs["kind"], result["mass"].units
    is_round = _is_round(result)
    pool = np.flatnonzero(is_round if is_round.sum() > 3 and len(masses) > _MOST_ROWS else masses)
    wanted = np.geomspace(masses[pool[0]], masses[pool[-1]], _MOST_ROWS)
    spread = pool[np.abs(np.log(masses[pool] / wanted[:, None])).argmin(axis=1)]
    chosen = pool if len(pool) <= _MOST_ROWS else np.unique(spread)
    for index in chosen[:1] if kind == "haloscope" else chosen:
        limit = {"limit": number(result["limit_standard"][index], 2)}
        first = (
            {"mass": "any"}
            if kind == "haloscope"
            else {f"mass, {unit}": mass_words(masses[index], "")} | limit
        )
        rows.append(first | _cells(result, masses[index]))
    return pd.DataFrame(rows)


def overview_table(results: Sequence[xr.Dataset]) -> pd.DataFrame:
    """Each search where its limit is strongest; a WIMP search at its lightest mass too."""
    rows = []
    for result in results:
        known = result["mass"].values[np.isfinite(result["factor_band"].values[2])]
        lightest = known[known >= 10][:1] if result.attrs["kind"] == "recoil" else []
        for mass in dict.fromkeys([*lightest, search_factors(result).mass]):
            where = mass_words(mass, result["mass"].units)
            first = {"search": result.attrs["title"], "mass": where}
            rows.append(first | _cells(result, mass))
    return pd.DataFrame(rows)


def _cells(result: xr.Dataset, mass: float) -> dict[str, str]:
    _, simulated, rescaled, _ = search_factors(result, mass)
    there, is_known = result.sel(mass=mass), np.isfinite(simulated.band[2])
    cells = {
        "factor (68%)": simulated.brief,
        "at the standard density": rescaled.brief if is_known else "",
    }
    parts = {"between": "between halos", "within": "Sun's place"}
    for part, heading in list(parts.items())[result.sizes["halo"] == 1 :]:
        words = scatter_words(there[f"factor_{part}"], there[f"factor_{part}_bound"])
        cells[heading] = words if is_known else ""
    return cells


def overview(results: Sequence[xr.Dataset]) -> list[str]:
    """The searches' answer: a sentence for lenses, one for WIMPs, and one on what it means."""
    lines: list[str] = []
    for kind, noun in (("microlensing", "microlensing limits"), ("recoil", "WIMP limits")):
        found = [search_factors(r) for r in results if r.attrs["kind"] == kind]
        if not (found := [f for f in found if np.isfinite(f.simulated.band[2])]):
            continue
        simulated, rescaled = (
            _span([band.band[i] for band in bands for i in (1, 3)])
            for bands in ([f.simulated for f in found], [f.rescaled for f in found])
        )
        opening = "" if lines else f"In {halos_words(results[0])}, "
        lines.append(
            f"{opening}{noun} are {simulated} times those in the standard halos, or {rescaled} at "
            "the standard local density."
        )
    return [
        *lines,
        f"These span each search's 68% range over {ranges_words(results[0])}, where its limit is "
        "strongest and with shot noise taken out; above 1, the true limit is weaker.",
    ]


def _span(values: Sequence[float]) -> str:
    return "–".join(dict.fromkeys(factor_number(end) for end in (min(values), max(values))))


def csv_text(result: xr.Dataset) -> str:
    """Every variable that is over mass, with a column for each quantile."""
    columns = {f"mass [{result['mass'].units}]": result["mass"].values}
    limits_first = sorted(map(str, result.data_vars), key=lambda name: not name.startswith("limit"))
    for name in limits_first:
        values = result[name]
        unit = f" [{values.units}]" * (values.units != "1")
        if values.dims == ("mass",):
            columns[name + unit] = values.values
        elif values.dims == ("quantile", "mass"):
            headings = (f"{name}_{level}{unit}" for level in LEVELS)
            columns |= dict(zip(headings, values.values, strict=True))
    return pd.DataFrame(columns).to_csv(index=False, float_format="%.6g")
