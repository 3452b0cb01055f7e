"""A user's own rate, `rate(mass, eta)`, turned into a table over speed.

The rate is linear in η, so it is known for every halo once it is known for particles of each one
speed. It is called for a narrow triangle of speeds about each of a hundred or so nodes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from halolens.errors import InputError
from halolens.units import Array, strip

Eta = Callable[[Any], Array]

_NODES = np.concatenate([np.arange(0, 1000, 10.0), np.arange(1000, 1500, 50.0), [1500, 2000, 3000]])
# A rate's own quadrature has errors, so a sum of its parts need meet its whole only to this.
_LINEARITY_TOLERANCE = 0.01


def tabulate_rate(rate: Callable, masses: Array, speeds: Array, standard: Array) -> Array:
    """(speed, mass). `standard` is the standard halo's share of particles at each speed."""
    # (node, speed): the weights that interpolate linearly between nodes.
    triangles = np.array([np.interp(speeds, _NODES, row) for row in np.eye(len(_NODES))])
    distributions = triangles / triangles.sum(axis=1, keepdims=True)
    etas = [_eta_of(distribution, speeds) for distribution in distributions]
    standard_shares = triangles @ standard
    columns = []
    for mass in map(float, masses):
        at_nodes = np.array([_call(rate, mass, eta) for eta in etas])
        _check_linear(
            rate, mass, standard_shares @ distributions, speeds, standard_shares @ at_nodes
        )
        if at_nodes.min() < -_LINEARITY_TOLERANCE * at_nodes.max():
            raise InputError(
                f"`rate` is negative at {mass:g} GeV for particles of "
                f"{_NODES[at_nodes.argmin()]:g} km/s. Return a count of events."
            )
        columns.append(at_nodes.clip(0) @ triangles)
    return np.transpose(columns)


def _eta_of(shares: Array, speeds: Array) -> Eta:
    """η(v_min) = Σ share/v over v > v_min, for even cells of speed that begin at zero."""
    step = speeds[1] - speeds[0]
    edges = step * np.arange(len(speeds) + 1)
    above = np.append(np.cumsum((shares / speeds)[::-1])[::-1], 0)

    def eta(v_min: Any) -> Array:
        return np.interp(strip(v_min, "km/s", "v_min"), edges, above)

    return eta


def _check_linear(rate: Callable, mass: float, shares: Array, speeds: Array, summed: float) -> None:
    """The standard halo must give the sum of its parts, and twice that halo twice as much."""
    whole = _call(rate, mass, _eta_of(shares, speeds))
    doubled = _call(rate, mass, _eta_of(2 * shares, speeds))
    for found, expected, what in (
        (doubled, 2 * whole, "twice its η gives {:.3g} where {:.3g} is expected"),
        (whole, summed, "it gives {:.3g}, and its speeds taken apart add up to {:.3g}"),
    ):
        if abs(found - expected) > _LINEARITY_TOLERANCE * max(abs(found), abs(expected)):
            raise InputError(
                f"`rate` is not linear in η: in the standard halo at {mass:g} GeV, "
                f"{what.format(found, expected)}. Return the expected signal alone, with no "
                "background, and integrate on a fixed grid."
            )


def _call(rate: Callable, mass: float, eta: Eta) -> float:
    try:
        result = rate(mass, eta)
    except Exception as error:  # the user's own code may fail in any way
        raise InputError(
            f"`rate` fails at {mass:g} GeV ({type(error).__name__}: {error}). It should take a "
            "mass in GeV and the function eta, and return one number."
        ) from None
    try:
        events = float(np.asarray(result, dtype=float).item())
    except (TypeError, ValueError):
        events = None
    if events is None or result is None:
        raise InputError(
            f"`rate` returns {str(result)[:40]!r} at {mass:g} GeV. Return one number: the events, "
            "summed over energies."
        )
    if not np.isfinite(events):
        found = "NaN" if np.isnan(events) else "infinity"
        raise InputError(
            f"`rate` returns {found} at {mass:g} GeV. Return a finite count, and 0 where there are "
            "no events: η is 0 above the fastest particle."
        )
    return events
