"""The `Halo`: particles centred and at rest, in kpc, km/s and Msun, along the input's axes."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from halolens.errors import InputError
from halolens.units import Array, critical_density, strip

ASSUMED_HUBBLE_RATE = 70.0  # km/s/Mpc; sets R200 where the source gives no cosmology


@dataclass(frozen=True, eq=False)
class Halo:
    """Dark-matter particles, already centred and at rest.

    Attributes:
        position: (particle, 3), kpc.
        velocity: (particle, 3), km/s.
        mass: (particle,), Msun. One number stands for equal masses.
        complete_radius: kpc; no particle inside it is missing. By default the farthest one's.
        disc_axis: unit vector along the stellar disc's angular momentum, if there is a disc.
        hubble_rate: km/s/Mpc at the snapshot's epoch, if the source gives it.
        coarse_position, coarse_mass: low-resolution particles that were left out.
        notes: where the halo came from and how it was read, as short texts by name.
    """

    position: Array
    velocity: Array
    mass: Array
    complete_radius: float = np.nan
    disc_axis: Array | None = None
    hubble_rate: float | None = None
    coarse_position: Array = field(default_factory=lambda: np.empty((0, 3)))
    coarse_mass: Array = field(default_factory=lambda: np.empty(0))
    notes: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        position = strip(self.position, "kpc", "position")
        velocity = strip(self.velocity, "km/s", "velocity")
        mass = strip(self.mass, "Msun", "mass")
        _check_particles(position, velocity, mass)
        object.__setattr__(self, "position", position)
        object.__setattr__(self, "velocity", velocity)
        object.__setattr__(self, "mass", mass if mass.ndim else np.full(len(position), mass))
        radius = float(strip(self.complete_radius, "kpc", "complete_radius"))
        if np.isnan(radius):
            radius = float(self.radius.max())
        object.__setattr__(self, "complete_radius", radius)
        if self.disc_axis is not None:
            object.__setattr__(self, "disc_axis", _unit_vector(self.disc_axis))

    def __len__(self) -> int:
        return len(self.mass)

    @cached_property
    def radius(self) -> Array:
        """Each particle's distance from the centre, kpc."""
        return np.sqrt(np.einsum("ij,ij->i", self.position, self.position))

    @property
    def critical_density(self) -> float:
        """Msun/kpc³ at the snapshot's epoch."""
        return critical_density(self.hubble_rate or ASSUMED_HUBBLE_RATE)


def _check_particles(position: Array, velocity: Array, mass: Array) -> None:
    if position.ndim != 2 or position.shape[1] != 3 or len(position) == 0:
        raise InputError(f"position has shape {position.shape}. Give one row (x, y, z) a particle.")
    if velocity.shape != position.shape:
        raise InputError(
            f"velocity has shape {velocity.shape} and position {position.shape}. "
            "Give one row of each a particle."
        )
    if mass.shape not in ((), (len(position),)):
        raise InputError(f"mass has shape {mass.shape}. Give one number, or one a particle.")
    for name, values in (("position", position), ("velocity", velocity), ("mass", mass)):
        if not np.isfinite(values).all():
            raise InputError(f"{name} holds NaN or infinity. Remove those particles.")
    if (mass <= 0).any():
        raise InputError("mass holds values that are not above zero. Remove those particles.")


def _unit_vector(axis: Array) -> Array:
    axis = np.asarray(axis, dtype=np.float64)
    length = np.linalg.norm(axis)
    if axis.shape != (3,) or not 0 < length < np.inf:
        raise InputError("disc_axis is no direction. Give three numbers, not all zero.")
    return axis / length
