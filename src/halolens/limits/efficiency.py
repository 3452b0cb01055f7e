"""Detection efficiencies, as functions of an event's duration in days or a recoil's energy."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.polynomial import Chebyshev

from halolens.errors import InputError, warn
from halolens.settings.lensing import EfficiencySettings
from halolens.settings.searches import SearchEfficiencySettings
from halolens.text.delimited import TextTable
from halolens.units import Array

Efficiency = Callable[[Array], Array]

# A least-squares fit to √ε against log₁₀(t_E/day), for the LMC curve in Fig. 11 of Tisserand et al.
# (2007, A&A 469, 387) as digitised in gortonm/PBH_microlensing_clustering. Residuals in ε: 0.010
# rms, 0.025 at most.
_EROS2_LMC = Chebyshev(
    [0.36769, 0.14972, -0.30166, -0.08898, -0.02508, -0.03699, -0.0031, -0.01082, -0.00437],
    domain=[0, 3],
)


_TIME_HEADING = r"(^|[\W_]|log(10)?)t(_?e|_?hat|̂)?([\W_]|$)|time|day|duration"
_EINSTEIN_TIME = r"(\b|log(10)?)t ?e\b|einstein"
_NOT_DAYS = r"log|\bl[gn]\b|dex|hour|year|month|week|minute|second|\b(h|hrs?|yrs?|y|min|s|sec)\b"


def eros2_lmc(duration: Array) -> Array:
    """EROS-2 towards the LMC's bright stars; zero outside 1 < t_E < 1000 days."""
    log_time = np.log10(duration / 2)
    return np.where((log_time > 0) & (log_time < 3), _EROS2_LMC(log_time.clip(0, 3)) ** 2, 0.0)


BUILT_IN: dict[str, Efficiency] = {"eros2-lmc": eros2_lmc}


def efficiency_of(settings: EfficiencySettings | SearchEfficiencySettings) -> Efficiency:
    """The built-in curve or the user's table, without the constant `factor`."""
    points, log_log = getattr(settings, "points", None), getattr(settings, "log_log", False)
    time = str(settings.time)
    if settings.table is None and points:
        return tabulated(np.array(points), time, "`efficiency.points`", log_log)
    if settings.table is None:
        return BUILT_IN[str(settings.built_in)]
    table = TextTable(Path(settings.table).expanduser())
    columns = choose_columns(table.headings, table.width, time, settings.table)
    return tabulated(table.numbers(columns), time, settings.table, log_log)


def recoil_efficiency(settings: SearchEfficiencySettings) -> Efficiency:
    """By recoil energy in keV, without the constant `factor`; zero outside the rows."""
    rows, source = np.array(settings.points or []), settings.table or "`efficiency.points`"
    if settings.table:
        table = TextTable(Path(settings.table).expanduser())
        if re.search(r"log|\b[MG]?eV\b|keV_?ee", " ".join(table.headings or [])):
            raise InputError(f"{source} is not by nuclear recoil energy in keV. Convert it.")
        rows = table.pair(r"energy|kev", r"eff|eps|ε")
    energy, efficiency = _checked_rows(rows, source, "keV")
    return lambda energies: np.interp(energies, energy, efficiency, 0, 0)


def choose_columns(headings: Sequence[str] | None, width: int, time: str, source: str) -> list[int]:
    """The time's column and the efficiency's: by their headings, or else as they come."""
    times, values = (
        [i for i, heading in enumerate(headings or []) if re.search(pattern, heading, re.I)]
        for pattern in (_TIME_HEADING, r"eff|eps|ε")
    )
    columns = list(range(width))
    if len(times) == len(values) == 1 and times != values:
        columns = times + values
    elif width == 2 and values == [0]:
        columns = [1, 0]
    heading = headings[columns[0]] if headings else ""
    other = {"t_E": r"hat|̂", "t_hat": _EINSTEIN_TIME}.get(time, "$^")
    if re.search(f"{other}|{_NOT_DAYS}", heading.replace("_", " "), re.I):
        raise InputError(
            f"{source} has the column '{heading}', but `time` says that it holds {time} in days. "
            "Correct one of them: give days, and not their logarithm."
        )
    if headings and re.search(r"log|\bl[gn]\b|%|per ?cent", headings[columns[-1]], re.I):
        raise InputError(
            f"{source} has the column '{headings[columns[-1]]}'. Give efficiencies as fractions."
        )
    return columns


def tabulated(rows: Array, time: str, source: str, log_log: bool = False) -> Efficiency:
    """From rows (days, efficiency) in any order, and zero outside them.

    It takes the duration t̂ = 2 t_E; or the time above threshold, if that is what `time` names.
    """
    days, efficiency = _checked_rows(rows, source, "days")
    if days[0] <= 0:
        raise InputError(
            f"{source} holds a time that is not above zero. Give days, not their logarithm."
        )
    # No survey spans so little, and the logarithms of times from one day to thirty years do.
    if 1 < days[-1] <= 4 and days[0] >= 0.03 * days[-1] and len(days) > 3:
        warn(f"The times in {source} end at {days[-1]:g} days. If they are logarithms, undo that.")
    log_duration = np.log(days * (2 if time == "t_E" else 1))
    if log_log:
        logs = np.log(efficiency.clip(1e-30))
        return lambda t: np.exp(np.interp(np.log(t), log_duration, logs, -np.inf, -np.inf))
    return lambda duration: np.interp(np.log(duration), log_duration, efficiency, 0, 0)


def _checked_rows(rows: Array, source: str, unit: str) -> tuple[Array, Array]:
    if rows.ndim != 2 or rows.shape[1] != 2 or len(rows) < 2:
        raise InputError(
            f"{source} is no efficiency table. Give two columns, {unit} and efficiency, "
            "in two rows or more."
        )
    place, efficiency = rows[np.argsort(rows[:, 0], kind="stable")].T
    if efficiency.min() < 0 or not 0 < efficiency.max() <= 1:
        raise InputError(
            f"{source} holds efficiencies from {efficiency.min():g} to {efficiency.max():g}. "
            "Give fractions from 0 to 1 in the second column, not percentages."
        )
    return place, efficiency
