"""Lenses of many masses. Events are the mean of the single-mass events, by share of the halo."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from halolens.errors import InputError, warn
from halolens.tables.curves import Curve
from halolens.tables.functions import read_function
from halolens.tables.headings import MASS_NAMES, Quantity
from halolens.text.spelling import plain
from halolens.units import Array, strip

_STEP = np.log(10) / 200  # in ln M, of the grid on which a function is weighed
_NODES_A_DECADE = 8
_NOTABLE_SHARE = 0.01  # of a mass function; more outside the search's range is warned of
_LEAST_SHARE = 1e-6  # a search that covers less of a mass function has no limit on it
_LOG_NORMAL_SIGMAS = 5  # where a log-normal is cut
_MASS = Quantity("mass", "Msun", MASS_NAMES, "mass", is_axis=True)
_SHARE = Quantity(
    "share", None, r".*(share|frac|psi|ψ|phi|φ|pdf|density|\bd ?(f|n|rho|ρ) ?d).*|m? ?f( \w+)?"
)


class Mixture(NamedTuple):
    """Results are for `masses`; events are worked out at `nodes`, and mixed by `weights`.

    Attributes:
        covered: (mass,), the share of a mass function to which the search is sensitive.
        extrapolated: (mass,), the share of a curve's signal from outside the search's range.
    """

    masses: Array
    nodes: Array
    weights: Array  # (node, mass)
    covered: Array | None = None
    extrapolated: Array | None = None

    @classmethod
    def single(cls, masses: Array) -> "Mixture":
        return cls(masses, masses, np.eye(len(masses)))


def log_normal_mixture(masses: Array, log_width: float) -> Mixture:
    """Lenses whose share for each unit of ln M is normal about each of `masses`."""
    if log_width == 0:
        return Mixture.single(masses)
    # One lattice serves all the masses, so neighbours share their nodes.
    step = min(log_width / 2, np.log(10) / _NODES_A_DECADE)
    half = int(np.ceil(_LOG_NORMAL_SIGMAS * log_width / step))
    nearest = np.rint(np.log(masses) / step)
    nodes = step * np.unique(nearest[:, None] + np.arange(-half, half + 1))
    weights = np.exp(-(((nodes[:, None] - np.log(masses)) / log_width) ** 2) / 2)
    return Mixture(masses, np.exp(nodes), weights / weights.sum(axis=0))


def mixture_of(
    function: Any, masses: Array | None, trusted: tuple[float, float], curve: Curve | None = None
) -> Mixture:
    """`function` gives the halo's share for each unit of ln M: a callable, rows, or their file.

    It is labelled by its geometric mean mass. With `masses`, it is slid to have each of those.
    With a `curve` f_max(M), each share is divided by f_max, so the weights add up to 1/f. Lenses on
    the curve but outside the `trusted` range are then put at the nearer end of that range.
    """
    log_mass, share = _weighed(function)
    mean = share @ log_mass
    centres = np.exp([mean]) if masses is None else masses
    low, high = np.log(trusted)
    nodes = np.linspace(low, high, round(_NODES_A_DECADE * (high - low) / np.log(10)) + 2)
    weights = np.zeros((len(nodes), len(centres)))
    covered, extrapolated = np.zeros((2, len(centres)))
    for index, centre in enumerate(centres):
        slid = log_mass - mean + np.log(centre)
        inside = (slid >= low - 1e-9) & (slid <= high + 1e-9)
        signal = share / curve.at(np.exp(slid)) if curve else share * inside
        covered[index] = share[signal > 0].sum()
        if covered[index] < _LEAST_SHARE:
            continue
        extrapolated[index] = signal[~inside].sum() / signal.sum()
        place = np.interp(slid, nodes, np.arange(len(nodes)))
        below = place.astype(int).clip(max=len(nodes) - 2)
        np.add.at(weights[:, index], below, signal * (below + 1 - place))
        np.add.at(weights[:, index], below + 1, signal * (place - below))
    ends = (curve.mass.min(), curve.mass.max()) if curve else trusted
    span = f"{ends[0]:g} to {ends[1]:g} Msun, the {'curve' if curve else 'search'}'s range"
    if not weights.any():
        raise InputError(
            f"`mass_function` has no lenses from {span}. Give it, and any `masses`, in Msun."
        )
    if 1 - covered.min() > _NOTABLE_SHARE:
        gaps = ", or in its gaps" if curve and np.isnan(curve.outline.limit).any() else ""
        warn(
            f"Up to {1 - covered.min():.0%} of the mass function lies outside {span}{gaps}. "
            "Those lenses are given no events, so the limit errs on the weak side."
        )
    used = weights.any(axis=1)
    return Mixture(
        centres, np.exp(nodes[used]), weights[used], covered, extrapolated if curve else None
    )


def _weighed(function: Any) -> tuple[Array, Array]:
    """Values of ln M, and the share of the halo at each."""
    if callable(function):
        log_mass = _STEP * np.arange(-4000, 2001)  # 1e-20 to 1e10 Msun
        density = _evaluated(function, np.exp(log_mass))
    else:
        mass, density = _rows(function)
        log_mass = np.linspace(np.log(mass[0]), np.log(mass[-1]), 4001)
        density = np.interp(log_mass, np.log(mass), density)
    if not (np.isfinite(density).all() and density.min() >= 0 and density.any()):
        raise InputError(
            "`mass_function` is negative, NaN or zero throughout. Give shares of the halo."
        )
    return log_mass, density / density.sum()


def _evaluated(function: Any, masses: Array) -> Array:
    with np.errstate(all="ignore"):
        try:
            return np.broadcast_to(np.asarray(function(masses), float), masses.shape)
        except (TypeError, ValueError):  # it may take one mass at a time
            try:
                return np.array([function(mass) for mass in masses], float)
            except (TypeError, ValueError, ArithmeticError) as error:
                raise InputError(
                    f"`mass_function` fails ({error}). It should take a mass in Msun."
                ) from None


def _rows(table: Any) -> tuple[Array, Array]:
    if isinstance(table, str | os.PathLike):
        table = _read(Path(table).expanduser())
    rows = strip(table, "Msun", "`mass_function`")
    if rows.ndim == 2 and len(rows) == 2 and rows.shape[1] > 2:  # a pair of columns
        rows = rows.T
    if rows.ndim != 2 or rows.shape[1] != 2 or len(rows) < 2 or not rows[:, 0].min() > 0:
        raise InputError(
            "`mass_function` is no table. Give rows of a mass in Msun and the halo's share for "
            "each unit of ln M there."
        )
    mass, density = rows[np.argsort(rows[:, 0])].T
    return mass, density


def _read(path: Path) -> Array:
    table = read_function(path, _MASS, _SHARE, "Give it a heading like M [Msun]")
    heading = table.heading.text
    if table.is_binned and not re.search(r"(?i)/|per|psi|ψ|phi|φ|pdf|density", heading):
        with np.errstate(divide="ignore"):  # each value is its bin's whole share
            table = table._replace(values=table.values / np.diff(np.log(table.axis))[:, 0])
        heading += " per ln M"
    mass, share = table.rows().T
    return np.column_stack([mass, share * mass ** _power_of_mass(heading, path)])


def _power_of_mass(heading: str, path: Path) -> int:
    """The power of M that takes this column to df/dlnM, the halo's share for each unit of ln M."""
    text = re.sub(r"[\s_*·()]|\[.*\]", "", plain(heading).lower())
    text = re.sub(r"^(log10|log|lg|ln)", "", text)
    factor = re.match(r"m(?:\^?(\d))?x?(?=d|psi|ψ|phi|f|n)", text)
    has_power = int(factor[1] or 1) if factor else 0
    is_count = bool(re.search(r"dn|number|count", text))
    if re.search(r"(/d?|per(unit)?)(ln|log|lg|dex|decade)", text):
        return is_count - has_power
    if re.search(r"/dm|per(unit)?(m|solar)", text) or re.search(
        r"(1/|/ ?)m ?_?(sun|odot)|(sun|odot)\^-1", plain(heading).lower()
    ):
        return 1 + is_count - has_power
    if is_count:
        raise InputError(
            f"{path} counts lenses, and '{heading}' does not say in which bins. Head that column "
            "dn/dM or dn/dlnM."
        )
    if not has_power and re.match(r"(psi|ψ|phi|φ|f|p)m?$|pdf", text):
        warn(
            f"'{heading}' in {path} is taken as the halo's share for each unit of ln M. Many "
            "papers give it for each unit of M: if so, head it df/dM. Otherwise head it df/dlnM."
        )
    return 0
