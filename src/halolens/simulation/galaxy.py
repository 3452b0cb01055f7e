"""A rigid galaxy, a Miyamoto–Nagai disc and a Plummer bulge, that grows inside a live halo.

Φ = −G M [s / √(R² + (a + √(z² + b²))²) + (1 − s) / √(r² + c²)], with s the disc's share of the
mass, a and b the disc's length and height, and c the bulge's radius.
"""

from dataclasses import dataclass, replace

import numpy as np

from halolens.numerics.compiling import compiled
from halolens.units import Array, G


@dataclass(frozen=True)
class Galaxy:
    """What stays the same through a run. Where the galaxy is, is part of the run's `State`.

    Attributes:
        mass: Msun, once grown.
        born, grown: ages of the universe, in kpc/(km/s), between which the mass rises linearly.
        disc_share: of the mass; the rest is the bulge.
        disc_length, disc_height, bulge_radius: kpc.
    """

    mass: float
    born: float
    grown: float
    disc_share: float = 5 / 6
    disc_length: float = 3.0
    disc_height: float = 0.7
    bulge_radius: float = 0.8

    def mass_at(self, time: float) -> float:
        """Msun at this age of the universe."""
        return self.mass * float(np.clip((time - self.born) / (self.grown - self.born), 0, 1))

    def scaled(self, factor: float) -> "Galaxy":
        """With lengths times `factor` and the mass times its cube."""
        return replace(
            self,
            mass=self.mass * factor**3,
            disc_length=self.disc_length * factor,
            disc_height=self.disc_height * factor,
            bulge_radius=self.bulge_radius * factor,
        )

    def potential(self, offset: Array, axis: Array) -> Array:
        """(km/s)² for each Msun of galaxy, at offsets (point, 3) from its centre."""
        squared = np.einsum("ij,ij->i", offset, offset)
        height = offset @ axis
        lifted = self.disc_length + np.hypot(height, self.disc_height)
        disc = self.disc_share / np.sqrt(squared - height**2 + lifted**2)
        return -G * (disc + (1 - self.disc_share) / np.sqrt(squared + self.bulge_radius**2))

    def field(self, offset: Array, axis: Array) -> Array:
        """The acceleration (point, 3) in (km/s)²/kpc for each Msun of galaxy, at these offsets."""
        return _field(offset, axis, self._shape)

    def reaction(self, centre: Array, axis: Array, position: Array, mass: Array) -> Array:
        """The galaxy's own acceleration: the reaction to its force on all these particles.

        It does not depend on the galaxy's mass, and so holds at birth too, when that is zero.
        """
        return _reaction(centre, axis, position, mass, self._shape)

    def circular_speed(self, radius: float) -> float:
        """km/s in the disc's plane, from the grown galaxy alone."""
        inwards = -self.field(np.array([[radius, 0.0, 0.0]]), np.eye(3)[2])[0, 0]
        return float(np.sqrt(self.mass * radius * inwards))

    def mass_inside(self, radius: float) -> float:
        """Msun of the grown galaxy inside a sphere, from the flux of its gravity through it."""
        height, weight = np.polynomial.legendre.leggauss(200)
        outwards = np.column_stack([np.sqrt(1 - height**2), np.zeros(200), height])
        flux = weight @ (self.field(radius * outwards, np.eye(3)[2]) * outwards).sum(axis=1) / 2
        return float(-self.mass * radius**2 * flux / G)

    @property
    def _shape(self) -> tuple[float, ...]:
        lengths = self.disc_length, self.disc_height, self.bulge_radius
        return tuple(map(float, (self.disc_share, *lengths)))


@compiled(inline="always", fastmath=True, error_model="numpy")
def _field_at(
    x: float, y: float, z: float, axis: Array, shape: tuple
) -> tuple[float, float, float]:
    disc_share, disc_length, disc_height, bulge_radius = shape
    squared = x * x + y * y + z * z
    height = x * axis[0] + y * axis[1] + z * axis[2]
    slab = np.sqrt(height * height + disc_height * disc_height)
    to_disc = squared - height * height + (disc_length + slab) ** 2
    to_bulge = squared + bulge_radius * bulge_radius
    disc = -G * disc_share / (to_disc * np.sqrt(to_disc))
    radial = disc - G * (1 - disc_share) / (to_bulge * np.sqrt(to_bulge))
    axial = disc * disc_length * height / slab
    return radial * x + axial * axis[0], radial * y + axial * axis[1], radial * z + axial * axis[2]


@compiled(fastmath=True, error_model="numpy")
def _field(offset: Array, axis: Array, shape: tuple) -> Array:
    field = np.empty_like(offset)
    for i in range(len(offset)):
        field[i, 0], field[i, 1], field[i, 2] = _field_at(
            offset[i, 0], offset[i, 1], offset[i, 2], axis, shape
        )
    return field


@compiled(fastmath=True, error_model="numpy")
def _reaction(centre: Array, axis: Array, position: Array, mass: Array, shape: tuple) -> Array:
    flat = position.ravel()  # with a known stride, the loop runs in vectors
    ax = ay = az = 0.0
    for i in range(len(mass)):
        x = flat[3 * i] - centre[0]
        y = flat[3 * i + 1] - centre[1]
        z = flat[3 * i + 2] - centre[2]
        fx, fy, fz = _field_at(x, y, z, axis, shape)
        ax, ay, az = ax - mass[i] * fx, ay - mass[i] * fy, az - mass[i] * fz
    return np.array([ax, ay, az])
