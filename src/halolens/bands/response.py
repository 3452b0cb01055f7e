"""The two halves of every limit: a search's *response*, and a halo's *sample* about each observer.

A response is a table of the events that one unit of density gives, over *cells* of distance and
speed. A sample says how much density each particle puts into which cell, for which observer. Their
product is the signal, from which `halolens.bands.factors` makes the band.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import coo_array

from halolens.bands.jackknife import GROUPS
from halolens.halo import Halo
from halolens.units import Array

_ROWS_AT_ONCE = 20_000
_NARROW_TABLE = 48  # columns
# The target's halo is tabulated at these multiples of its density.
TARGET_SCALES = 2.0 ** np.linspace(-3, 3, 25)


class Sample(NamedTuple):
    """One term for each particle that an observer has, in each cell that it falls in."""

    observers: int
    observer: Array
    particle: Array  # numbered from 0; terms of one particle are not independent
    group: Array  # the particle's, for the jackknife
    cell: Array
    weight: Array

    def signal(self, table: Array) -> Array:
        """(group, observer, column): Σ weight × table[cell]."""
        row = self.group * self.observers + self.observer
        signals = np.vstack(list(self._products(row, GROUPS * self.observers, table)))
        return signals.reshape(GROUPS, self.observers, -1)

    def effective_particles(self, table: Array) -> Array:
        """(column,): Kish's (Σc)²/Σc², for each particle's signal c summed over all observers."""
        particles = self.particle.max(initial=0) + 1
        total = np.zeros(table.shape[1])
        squares = np.zeros(table.shape[1])
        for signals in self._products(self.particle, particles, table):
            total += signals.sum(axis=0)
            squares += np.einsum("ij,ij->j", signals, signals)
        return ratio(total**2, squares, 0.0)

    def _products(self, row: Array, rows: int, table: Array) -> Iterator[Array]:
        """(row, column): Σ weight × table[cell] over each row's terms, some rows at a time."""
        cells = self.cell.max(initial=0) + 1
        table = table[:cells]
        terms = coo_array((self.weight, (row, self.cell)), (rows, cells))
        if table.shape[1] <= _NARROW_TABLE:
            yield (terms @ table).reshape(rows, -1)
            return
        # For a wide table it pays to merge like terms first. Where they outnumber the matrix's
        # entries, a dense matrix does that without sorting.
        is_dense = rows * cells <= len(row)
        merged = terms.toarray() if is_dense else terms.tocsr()
        for first in range(0, rows, _ROWS_AT_ONCE):
            yield merged[first : first + _ROWS_AT_ONCE] @ table


class HaloSignal(NamedTuple):
    """What one halo gives a search. Summed over groups, the first two are over the standard's."""

    signal: Array  # (group, observer, mass)
    density: Array  # (group, observer), at the observer
    modes: Array  # (observer, mode), from `wave_modes`
    effective_particles: Array  # (mass,)
    resolution: float  # 1/Msun; one over the mass that a particle stands for
    fast_signal: Array | None = None  # (mass,), the observers' mean of the fast tail's part


@dataclass(frozen=True)
class StandardSignal:
    """A search in its standard halos. Arrays are over mass.

    Attributes:
        limit: infinite where there are no events, and NaN where the search has no exposure.
        has_signal: whether the Galaxy's standard halo gives any.
        galaxy_share: of the events, that which a simulated halo takes the place of.
        target_shares: (`TARGET_SCALES`, mass), the events of the target's own halo over all the
            standard events. What the two shares leave is the Galaxy's beyond the cutoff.
        target_error: the relative 1σ error of that halo's density.
        power: a limit goes as the events to minus this.
        variables: further ones to store: values, units and long name.
    """

    limit: Array
    has_signal: Array
    galaxy_share: Array
    target_shares: Array | None = None
    target_error: float = 0.0
    power: float = 1.0
    variables: dict[str, tuple[Array, str, str]] = field(default_factory=dict)


class Response(Protocol):
    """A search at a set of masses."""

    standard: StandardSignal

    def observe(self, halo: Halo, observers: int, placement: str) -> HaloSignal: ...


def ratio(numerator: Array, denominator: Array, otherwise: float = np.nan) -> Array:
    """The quotient, or `otherwise` where the denominator is not above zero."""
    shape = np.broadcast_shapes(np.shape(numerator), np.shape(denominator))
    return np.divide(
        numerator, denominator, np.full(shape, float(otherwise)), where=denominator > 0
    )
