"""Lenses of many masses. Events are the mean of the single-mass events, by share of the halo."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from halolens.errors import InputError, warn
from halolens.text.delimited import TextTable
from halolens.units import Array, strip

_STEP = np.log(10) / 200  # in ln M, of the grid on which a function is weighed
_NODES_A_DECADE = 8
_NOTABLE_SHARE = 0.01


class Mixture(NamedTuple):
    """Results are for `masses`; events are worked out at `nodes`, and mixed by `weights`."""

    masses: Array
    nodes: Array
    weights: Array  # (node, mass)

    @classmethod
    def single(cls, masses: Array) -> "Mixture":
        return cls(masses, masses, np.eye(len(masses)))


def mixture_of(function: Any, masses: Array | None, trusted: tuple[float, float]) -> Mixture:
    """`function` gives the halo's share for each unit of ln M: a callable, rows, or their file.

    It is labelled by its geometric mean mass. With `masses`, it is slid to have each of those.
    """
    log_mass, share = _weighed(function)
    mean = share @ log_mass
    centres = np.exp([mean]) if masses is None else masses
    low, high = np.log(trusted)
    nodes = np.linspace(low, high, round(_NODES_A_DECADE * (high - low) / np.log(10)) + 2)
    weights = np.zeros((len(nodes), len(centres)))
    for column, centre in zip(weights.T, centres, strict=True):
        slid = log_mass - mean + np.log(centre)
        inside = (slid >= low - 1e-9) & (slid <= high + 1e-9)
        place = np.interp(slid[inside], nodes, np.arange(len(nodes)))
        below = place.astype(int).clip(max=len(nodes) - 2)
        np.add.at(column, below, share[inside] * (below + 1 - place))
        np.add.at(column, below + 1, share[inside] * (place - below))
    lost, span = 1 - weights.sum(axis=0), f"{trusted[0]:g} to {trusted[1]:g} Msun"
    if lost.min() > 1 - 1e-6:
        raise InputError(
            f"`mass_function` has no lenses from {span}, the search's range. Give Msun."
        )
    if lost.max() > _NOTABLE_SHARE:
        warn(
            f"Up to {lost.max():.0%} of the mass function lies outside {span}, the search's range. "
            "Those lenses are given no events, so the limit errs on the weak side."
        )
    used = weights.any(axis=1)
    return Mixture(centres, np.exp(nodes[used]), weights[used])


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
        text = TextTable(Path(table))
        if "dn" in "".join(text.headings or []).lower():
            raise InputError(f"{table} counts lenses. Give the halo's share for each unit of ln M.")
        table = text.pair(r"^\W*(lens.?)?m(ass)?(?![a-z])(?!.?f)", r"share|frac|psi|ψ|/d|^f")
    rows = strip(table, "Msun", "`mass_function`")
    if rows.ndim != 2 or rows.shape[1] != 2 or len(rows) < 2 or not rows[:, 0].min() > 0:
        raise InputError(
            "`mass_function` is no table. Give rows of a mass in Msun and the halo's share for "
            "each unit of ln M there."
        )
    mass, density = rows[np.argsort(rows[:, 0])].T
    return mass, density
