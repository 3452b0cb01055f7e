"""Reading a snapshot in physical units: a thin sample of all of it, or all of a sphere."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from halolens.errors import InputError
from halolens.snapshots.repeats import check_ids
from halolens.snapshots.snapshot import MOST_KEPT, Block, Snapshot
from halolens.units import Array

_MOST_IDS = 20_000_000
_SLICE = 1 << 19  # rows; small enough to stay in the processor's cache


class Particles(NamedTuple):
    """In kpc, km/s and Msun. Velocities are peculiar ones if the snapshot is comoving."""

    position: Array
    velocity: Array
    mass: Array

    def where(self, chosen: Array) -> "Particles":
        if chosen.dtype == bool:
            if chosen.all():
                return self
            chosen = np.flatnonzero(chosen)
        return Particles(*(array.take(chosen, axis=0) for array in self))

    @staticmethod
    def joined(pieces: "Iterable[Particles]") -> "Particles":
        """The arrays grow in place, so pieces that come one by one are never all held twice."""
        whole = Particles(np.empty((0, 3)), np.empty((0, 3)), np.empty(0))
        end = 0
        for piece in pieces:
            start = end
            end = end + len(piece.mass)
            for target, values in zip(whole, piece, strict=True):
                if end > len(target):
                    target.resize((end + start // 4, *target.shape[1:]), refcheck=False)
                target[start:end] = values
        for target in whole:
            target.resize((end, *target.shape[1:]), refcheck=False)
        return whole


@dataclass
class Reader:
    """Takes particles from an opened snapshot a slice at a time, and converts their units.

    Attributes:
        length, speed, mass: the file's units in kpc, km/s and Msun.
        particle_mass: Msun, in place of the file's masses for the dark matter.
        box: the periodic box in kpc, or None.
    """

    snapshot: Snapshot
    length: float
    speed: float
    mass: float
    particle_mass: float | None
    box: Array | None = None
    checks_ids: bool = True

    def sample(self, types: list[str], size: int) -> Particles:
        """Every nth particle, with masses scaled up to stand for the rest."""
        step = max(sum(map(len, self.snapshot.blocks(types))) // size, 1)
        sample = Particles.joined(
            self._convert(block, types, rows, slice(None), raw * np.float64(self.length))
            for block, rows, raw in self._slices(types, step)
        )
        return sample._replace(mass=sample.mass * step)

    def sphere(self, types: list[str], centre: Array, radius: float) -> Particles:
        """The particles within `radius` of `centre`, with positions measured from it."""
        return Particles.joined(self._pieces_inside(types, centre, radius))

    def _pieces_inside(self, types: list[str], centre: Array, radius: float) -> Iterator[Particles]:
        kept = 0
        ids = defaultdict(list)
        for block, rows, raw in self._slices(types):
            near = np.flatnonzero(self._in_slab(raw[:, 0], centre, radius, 0))
            near = near[self._in_slab(raw[near, 1], centre, radius, 1)]
            offset = self.wrap(raw.take(near, axis=0) * np.float64(self.length) - centre)
            inside = ~(np.einsum("ij,ij->i", offset, offset) > radius**2)  # NaN is kept
            if inside.any():
                kept += int(np.count_nonzero(inside))
                self.check_count(kept, radius)
                yield self._convert(block, types, rows, near[inside], offset[inside])
                wants_ids = self.checks_ids and types == self.snapshot.dark and kept < _MOST_IDS
                if wants_ids and block.ids is not None:
                    ids[block].append(self._read(block.ids, rows)[near[inside]])
        for found in ids.values():  # file by file, since some writers number each from 0
            check_ids(np.concatenate(found), self.snapshot.name)

    def wrap(self, offset: Array) -> Array:
        """To the nearest periodic image."""
        return offset if self.box is None else offset - self.box * np.rint(offset / self.box)

    def check_count(self, count: float, radius: float) -> None:
        if count > MOST_KEPT:
            raise InputError(
                f"{self.snapshot.name} has over {MOST_KEPT:,} particles within {radius:.0f} kpc of "
                "the centre, the most that halolens keeps. Lower `keep_radius`, or thin the file."
            )

    def _slices(self, types: list[str], step: int = 1) -> Iterator[tuple[Block, slice, Array]]:
        """Every `step`th row, a slice at a time, with its positions in the file's units."""
        span = step * max(_SLICE // step, 1)
        for block in self.snapshot.blocks(types):
            for first in range(0, len(block), span):
                rows = slice(first, first + span, step)
                yield block, rows, self._read(block.position, rows)

    def _in_slab(self, x: Array, centre: Array, radius: float, axis: int) -> Array:
        """A quick first cut in the file's own precision; it errs on the wide side."""
        gap = x - float(centre[axis] / self.length)
        np.abs(gap, out=gap)
        half_width = float((radius + 1e-6 * abs(centre[axis])) * 1.001 / self.length)
        if self.box is None:
            return ~(gap > half_width)
        return ~((gap > half_width) & (gap < float(self.box[axis] / self.length) - half_width))

    def _read(self, data: Array, rows: slice) -> Array:
        with _reading(self.snapshot.name):
            return np.asarray(data[rows])

    def _convert(
        self, block: Block, types: list[str], rows: slice, chosen: Array | slice, position: Array
    ) -> Particles:
        velocity = np.zeros(position.shape)  # coarse particles may come without
        if block.velocity is not None:
            velocity = self._read(block.velocity, rows)[chosen] * np.float64(self.speed)
        with _reading(self.snapshot.name):
            mass = block.masses(rows)[chosen] * np.float64(self.mass * block.weight)
        if self.particle_mass and (types == self.snapshot.dark or not np.isfinite(mass).all()):
            mass = np.full(len(position), self.particle_mass)
        particles = Particles(position, velocity, mass)
        for name, values in particles._asdict().items():
            if not np.isfinite(values).all() or (name == "mass" and (values <= 0).any()):
                flaw = "NaN, infinite or not above zero" if name == "mass" else "NaN or infinite"
                raise InputError(
                    f"{self.snapshot.name} holds a {name} that is {flaw}. Remove those particles, "
                    "or fetch the file again."
                )
        return particles


@contextmanager
def _reading(source: str) -> Iterator[None]:
    try:
        yield
    except OSError:
        raise InputError(
            f"{source} is damaged: part of it cannot be read. Copy it again."
        ) from None
