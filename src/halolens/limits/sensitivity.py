"""What every kind of search provides: its events in its standard halo, and in any other."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import coo_array

from halolens.halo import Halo
from halolens.models.shape import Shape, iterate_shape
from halolens.numerics.noise import GROUPS
from halolens.numerics.sampling import sample_of
from halolens.units import Array

_MOST_FOR_SHAPE = 20_000


class Seen(NamedTuple):
    """One halo, by each group of its particles (see `numerics.noise`) and each observer.

    Attributes:
        signal: (group, observer, mass); summed over groups, the events over the standard halo's.
        density: (group, observer); likewise the local density over the standard's.
        basis: the observers' `smooth_basis`.
        particles: (mass,); how many would effectively count, were the halo the standard one.
    """

    signal: Array
    density: Array
    basis: Array
    particles: Array


class Sensitivity(Protocol):
    """A search at a set of masses.

    Attributes:
        limit: (mass,), in its standard halo.
        fixed_share: (mass,) of its standard events that no simulated halo changes.
        power: a limit goes as the events to minus this.
        too_few: what the particles that count have to be, as in "too few are fast enough".
        extras: further variables over mass, with their long names.
    """

    limit: Array
    fixed_share: Array
    power: float
    too_few: str
    extras: dict[str, tuple[Array, str]]

    def look(self, halo: Halo, observers: int, placement: str) -> Seen: ...


def thinned(halo: Halo, chosen: Array, most: int) -> Halo:
    """These particles; or a sample of them that stands for all, if they are very many."""
    kept = chosen[sample_of(len(chosen), most)]
    return Halo(halo.position[kept], halo.velocity[kept], halo.mass[kept] * len(chosen) / len(kept))


def rough_shape(halo: Halo, radius: float) -> Shape:
    """Quickly, from a sample of the particles."""
    radius = min(radius, halo.complete_radius)
    halo.require_particles(0, radius)
    inner = thinned(halo, np.flatnonzero(halo.radius <= radius), _MOST_FOR_SHAPE)
    return iterate_shape(inner.position, inner.mass, Shape(radius), tolerance=3e-3)


def sum_by_cell(row: Array, cell: Array, weight: Array, table: Array, observers: int) -> Array:
    """(group, observer, mass): each term's weight times its `cell`'s row of the table.

    `row` is the term's group times the number of observers, plus its observer.
    """
    terms = coo_array((weight, (row, cell)), shape=(GROUPS * observers, len(table)))
    return (terms @ table).reshape(GROUPS, observers, -1)
