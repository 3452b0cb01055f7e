"""What every format's reader returns, and the options that a user can give."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from halolens.snapshots.scales import Epoch, Scale
from halolens.units import Array

MOST_KEPT = 200_000_000  # particles
KEEP_RADIUS = 500.0  # kpc


@dataclass(frozen=True)
class ReadOptions:
    """The keys of a `halos` entry in the config that bear on reading; see the manual."""

    units: Mapping[str, Any] = field(default_factory=dict)
    particle_mass: float | None = None
    particle_types: Sequence[int | str] | None = None
    columns: Sequence[str] | Mapping[str, int | str] | None = None
    centre: Sequence[float] | None = None
    refine_centre: bool = True
    bulk_velocity: Sequence[float] | None = None
    disc_axis: Sequence[float] | None = None
    keep_radius: float = KEEP_RADIUS


@dataclass(frozen=True, eq=False)
class Block:
    """Particles of one type in one file, in its units. The arrays need only allow slicing."""

    position: Any
    velocity: Any | None
    mass: Any | None  # an array, or one number for all

    def __len__(self) -> int:
        return len(self.position)

    def masses(self, rows: slice) -> Array:
        if self.mass is None or np.ndim(self.mass) == 0:
            return np.broadcast_to(self.mass or np.nan, len(range(*rows.indices(len(self)))))
        return np.asarray(self.mass[rows])


@dataclass
class Snapshot:
    """An opened file or set of files. Nothing large has been read yet, where the format allows.

    Attributes:
        types: blocks by particle type.
        dark, coarse, stars: the types that are, by default, the high-resolution dark matter, the
            low-resolution dark matter, and the stars.
        scales: for "length", "velocity" and "mass", where the file gives them.
        box: the periodic box's sides in the file's length unit, or None.
        comoving: the format's own powers of the scale factor, which also apply to a user's units.
    """

    name: str
    format: str
    types: dict[str, list[Block]]
    dark: list[str]
    coarse: list[str] = field(default_factory=list)
    stars: list[str] = field(default_factory=list)
    scales: dict[str, Scale] = field(default_factory=dict)
    epoch: Epoch = field(default_factory=Epoch)
    box: Array | None = None
    comoving: dict[str, float] = field(default_factory=dict)
    files: ExitStack = field(default_factory=ExitStack)

    def blocks(self, types: Sequence[str]) -> list[Block]:
        return [block for name in types for block in self.types.get(name, [])]

    def counts(self) -> dict[str, int]:
        return {name: sum(map(len, blocks)) for name, blocks in self.types.items()}
