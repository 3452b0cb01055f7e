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
_DENSE_IF_WIDE = 4  # entries of a dense matrix, for each term, that still cost less than sorting
# The target's halo is tabulated at these multiples of its density.
TARGET_SCALES = 2.0 ** np.linspace(-3, 3, 25)


class Sample(NamedTuple):
    """One term for each particle that an observer has."""

    observers: int
    observer: Array
    particle: Array  # numbered from 0; terms of one particle are not independent
    group: Array  # the particle's, for the jackknife
    cell: Array  # (term,); or (term, day), for a term that moves between cells through the year
    weight: Array  # likewise
    groups: int = GROUPS

    def signal(self, table: Array) -> Array:
        """(group, observer, column): Σ weight × table[cell]."""
        row = self.group * self.observers + self.observer
        signals = np.vstack(list(self._products(row, self.groups * self.observers, table)))
        return signals.reshape(self.groups, self.observers, -1)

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
        """(row, column): Σ weight × table[cell] over each row's terms, some rows at a time.

        Cells beyond the table's end have its last value.
        """
        cells = int(self.cell.max(initial=0)) + 1
        table = table.take(np.arange(cells), axis=0, mode="clip")
        row = row.reshape(row.shape + (1,) * (self.cell.ndim - 1))
        is_wide = table.shape[1] > _NARROW_TABLE
        # Like terms are merged first if that needs no sorting, or if the table is wide.
        if rows * cells <= self.cell.size * (_DENSE_IF_WIDE if is_wide else 1):
            merged = np.bincount(
                (row * cells + self.cell).ravel(), self.weight.ravel(), rows * cells
            )
            yield merged.reshape(rows, cells) @ table
            return
        places = np.broadcast_to(row, self.cell.shape).ravel(), self.cell.ravel()
        terms = coo_array((self.weight.ravel(), places), (rows, cells))
        if not is_wide:
            yield (terms @ table).reshape(rows, -1)
            return
        by_row = terms.tocsr()
        for first in range(0, rows, _ROWS_AT_ONCE):
            yield by_row[first : first + _ROWS_AT_ONCE] @ table


class HaloSignal(NamedTuple):
    """What one halo gives a search. Summed over groups, the first two are over the standard's."""

    signal: Array  # (group, observer, mass)
    density: Array  # (group, observer), at the observer
    modes: Array  # (observer, mode), from `quadrupole_modes`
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
