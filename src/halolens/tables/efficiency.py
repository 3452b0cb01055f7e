"""Detection efficiencies, as functions of an event's duration in days or a recoil's energy."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from halolens.errors import InputError, warn
from halolens.settings.lensing import EfficiencySettings
from halolens.settings.searches import SearchEfficiencySettings
from halolens.tables.functions import read_function
from halolens.tables.headings import Quantity
from halolens.units import Array

Efficiency = Callable[[Array], Array]

# A least-squares fit to √ε against log₁₀(t_E/day), for the LMC curve in Fig. 11 of Tisserand et al.
# (2007, A&A 469, 387) as digitised in gortonm/PBH_microlensing_clustering. Residuals in ε: 0.010
# rms, 0.025 at most.
_EROS2_LMC = Chebyshev(
    [0.36769, 0.14972, -0.30166, -0.08898, -0.02508, -0.03699, -0.0031, -0.01082, -0.00437],
    domain=[0, 3],
)
_LOWEST_RECOIL = 0.001  # keV; below it, a nucleus in a solid or a liquid is not free
_ENERGIES_A_DECADE = 600
_DIGITISING_ERROR = 0.02  # an efficiency may lie this far outside 0 to 1, and is then clipped
_TINY = 1e-30  # stands for zero, in a logarithm

_DURATION = Quantity(
    "time",
    "d",
    r"(\w+ )*(t ?(e|hat|̂)?|hat ?t|time(scale)?s?|days?|duration)( \w+)*",
    is_axis=True,
)
_ENERGY = Quantity("energy", "keV", r"(\w+ )*(e ?(r|nr|rec)?|energy|recoil)( \w+)*", is_axis=True)
_EFFICIENCY = Quantity("efficiency", "1", r"(\w+ )*(eff\w*|eps\w*|ε|acceptance)( \w+)*")
_OTHER_TIME = {"t_E": r"hat|̂", "t_hat": r"\bt ?e\b|einstein"}
# What a detector measures, which is not the nuclear recoil energy.
_OBSERVABLE = re.compile(
    r"(?i)ev[_ {]*ee|(?<![a-z])(pe|phe|phd|c?s[12]c?"
    r"|photo-?electrons?|photons?|electrons?|n_?e|hits)(?![a-z])"
)


class RecoilEfficiency(NamedTuple):
    """On a grid fine enough to integrate over, from its first energy to its last."""

    energies: Array  # keV
    values: Array


def eros2_lmc(duration: Array) -> Array:
    """EROS-2 towards the LMC's bright stars; zero outside 1 < t_E < 1000 days."""
    log_time = np.log10(duration / 2)
    return np.where((log_time > 0) & (log_time < 3), _EROS2_LMC(log_time.clip(0, 3)) ** 2, 0.0)


BUILT_IN: dict[str, Efficiency] = {"eros2-lmc": eros2_lmc}


def lens_efficiency(settings: EfficiencySettings | SearchEfficiencySettings) -> Efficiency:
    """The built-in curve or the user's own, without the constant `factor`."""
    points = getattr(settings, "points", None)
    log_log = getattr(settings, "log_log", False)
    time = str(settings.time)
    if settings.table:
        return tabulated(read_durations(settings.table, time), time, settings.table, log_log)
    if points:
        return tabulated(np.array(points), time, "`efficiency.points`", log_log)
    return BUILT_IN[str(settings.built_in)]


def read_durations(path: str | Path, time: str) -> Array:
    """Rows of days and efficiency. `time` is which time the settings say that the file has."""
    cure = "Give days, under a heading like t_E [days]"
    table = read_function(path, _DURATION, _EFFICIENCY, cure)
    heading = table.axis_heading
    if re.search(_OTHER_TIME.get(time, "$^"), heading.name):
        raise InputError(
            f"{path} has the column '{heading.text}', but `time` says that it holds {time}. "
            "Correct one of them."
        )
    if "month" in heading.name:
        raise InputError(f"{path} has the column '{heading.text}'. {cure}.")
    return table.rows()


def recoil_efficiency(settings: SearchEfficiencySettings) -> RecoilEfficiency:
    """Without the constant `factor`. It is zero outside the rows."""
    rows = np.array(settings.points or [])
    source = settings.table or "`efficiency.points`"
    if settings.table:
        cure = "If it is not the nuclear recoil energy, convert it to that, in keV"
        table = read_function(settings.table, _ENERGY, _EFFICIENCY, cure)
        heading, rows = table.axis_heading, table.rows()
        is_observable = _OBSERVABLE.search(heading.text) and not heading.unit
        if is_observable or re.search(r"(?i)electron|\ber\b.*equiv", heading.name):
            raise InputError(
                f"{source} has the column '{heading.text}', which is not the nuclear recoil "
                "energy. Convert it to that, in keV."
            )
    energy, efficiency = _checked_rows(rows, source, "keV")
    if energy[0] < 0 or energy[-1] <= max(energy[0], _LOWEST_RECOIL):
        raise InputError(
            f"{source} runs from {energy[0]:g} to {energy[-1]:g} keV. A threshold cannot be "
            f"negative: give a range of recoil energies that goes above {_LOWEST_RECOIL:g} keV."
        )
    if (
        energy[0] < _LOWEST_RECOIL
        and np.interp(_LOWEST_RECOIL, energy, efficiency) > _DIGITISING_ERROR
    ):
        warn(f"{source} goes below {_LOWEST_RECOIL:g} keV. Recoils under that are not counted.")
    lowest = max(energy[0], _LOWEST_RECOIL)
    count = max(int(_ENERGIES_A_DECADE * np.log10(energy[-1] / lowest)), _ENERGIES_A_DECADE)
    grid = np.union1d(np.geomspace(lowest, energy[-1], count), energy[energy >= lowest])
    if settings.log_log:
        log_energy = np.log(energy.clip(_TINY))
        log_efficiency = np.log(efficiency.clip(_TINY))
        return RecoilEfficiency(grid, np.exp(np.interp(np.log(grid), log_energy, log_efficiency)))
    return RecoilEfficiency(grid, np.interp(grid, energy, efficiency))


def tabulated(rows: Array, time: str, source: str, log_log: bool = False) -> Efficiency:
    """From rows (days, efficiency) in any order, and zero outside them.

    It takes the duration t̂ = 2 t_E; or the time above threshold, if that is what `time` names.
    """
    days, efficiency = _checked_rows(rows, source, "days")
    if days[0] <= 0:
        raise InputError(
            f"{source} holds a time that is not above zero. Give days; or if they are logarithms, "
            "say so in the column's heading, as in log10(t_E/day)."
        )
    # No survey spans so little, and the logarithms of times from one day to thirty years do.
    if 1 < days[-1] <= 4 and days[0] >= 0.03 * days[-1] and len(days) > 3:
        warn(f"The times in {source} end at {days[-1]:g} days. If they are logarithms, undo that.")
    log_duration = np.log(days * (2 if time == "t_E" else 1))
    if log_log:
        logs = np.log(efficiency.clip(_TINY))
        return lambda t: np.exp(np.interp(np.log(t), log_duration, logs, -np.inf, -np.inf))
    return lambda duration: np.interp(np.log(duration), log_duration, efficiency, 0, 0)


def _checked_rows(rows: Array, source: str, unit: str) -> tuple[Array, Array]:
    if rows.ndim != 2 or rows.shape[1] != 2 or len(rows) < 2:
        raise InputError(
            f"{source} is no efficiency table. Give two columns, {unit} and efficiency, "
            "in two rows or more."
        )
    place, efficiency = rows[np.argsort(rows[:, 0], kind="stable")].T
    if efficiency.min() < -_DIGITISING_ERROR or not 0 < efficiency.max() <= 1 + _DIGITISING_ERROR:
        raise InputError(
            f"{source} holds efficiencies from {efficiency.min():g} to {efficiency.max():g}. Give "
            "fractions from 0 to 1 in the second column; or head percentages `efficiency [%]`."
        )
    return place, efficiency.clip(0, 1)
