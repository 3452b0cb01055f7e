"""Where the laboratories stand, and which way each one's Sun moves."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from halolens.bands.jackknife import deal_groups
from halolens.errors import InputError, warn
from halolens.geometry import axes_about, galactic_frames
from halolens.halo import Halo, thinned
from halolens.numerics.quadrature import sphere_points
from halolens.settings.detectors import SphereSettings
from halolens.settings.lensing import ObserverSettings
from halolens.units import Array

_FEW_IN_SPHERE = 30
_SUN_SPEED_SLACK = 0.18  # in the logarithm; the estimate from the dispersion is good to about 10%


class LocalParticles(NamedTuple):
    """What laboratories see: a halo's particles, or the rows of its ring record."""

    rows: Halo
    particle: Array  # which particle each row is
    group: Array  # that particle's, for the jackknife
    resolution: float  # 1/Msun; one over the mass that a particle stands for

    def thinned(self, kept: Array, stand_for: int) -> "LocalParticles":
        """These rows, with the mass of `stand_for` like them. Particles are numbered afresh."""
        _, particle = np.unique(self.particle[kept], return_inverse=True)
        resolution = self.resolution * len(kept) / stand_for
        return LocalParticles(
            thinned(self.rows, kept, stand_for), particle, self.group[kept], resolution
        )


@dataclass(frozen=True, eq=False)
class Observers:
    """Spheres about observers on a "sphere" or on the "solar_circle".

    Every Sun circles `pole`: the disc's axis, or without a disc the halo's short axis, along which
    a disc would most likely lie.
    """

    position: Array
    pole: Array
    sphere_radius: float
    placement: str

    @classmethod
    def place(
        cls,
        halo: Halo,
        principal_axes: Array,
        spheres: SphereSettings,
        observer: ObserverSettings,
    ) -> "Observers":
        """Evenly spread; "auto" means the solar circle where the halo has a disc."""
        count = spheres.count
        sphere_radius = spheres.radius
        radius = observer.radius
        placement: str = spheres.observers
        halo.require_radius(radius + sphere_radius, "The spheres")
        halo.check_coarse_share(radius + sphere_radius, "the spheres")
        if placement == "auto":
            placement = "sphere" if halo.disc_axis is None else "solar_circle"
        if placement == "sphere":
            pole = principal_axes[2] if halo.disc_axis is None else halo.disc_axis
            directions = sphere_points(count) @ principal_axes
        else:
            pole = halo.require_disc_axis()
            turn = 2 * np.pi * np.arange(count) / count
            directions = np.column_stack([np.cos(turn), np.sin(turn)]) @ axes_about(pole)[1:]
        return cls(radius * directions, pole, sphere_radius, placement)

    @property
    def radius(self) -> float:
        return float(np.linalg.norm(self.position[0]))

    @property
    def volume(self) -> float:
        return 4 / 3 * np.pi * self.sphere_radius**3

    def particles_of(self, halo: Halo) -> LocalParticles:
        """The halo's ring record, if these spheres stand on it; or else its own particles."""
        ring = halo.ring_about(self.position, self.sphere_radius)
        if ring is None:
            resolution = 1 / halo.mass[self.pool(halo)].mean()
            return LocalParticles(halo, np.arange(len(halo)), deal_groups(len(halo)), resolution)
        rows = Halo(ring.position, ring.velocity, np.full(len(ring), ring.row_mass))
        group = deal_groups(ring.particle.max() + 1)[ring.particle]
        distinct_share = len(np.unique(ring.particle)) / len(ring)
        return LocalParticles(rows, ring.particle, group, distinct_share / ring.row_mass)

    def pool(self, halo: Halo) -> Array:
        """The particles that a sphere could hold anywhere on the sphere or circle."""
        pool = np.flatnonzero(np.abs(halo.radius - self.radius) <= self.sphere_radius)
        if self.placement == "solar_circle":
            height = halo.position[pool] @ self.pole
            across = np.sqrt(np.maximum(halo.radius[pool] ** 2 - height**2, 0))
            pool = pool[np.hypot(across - self.radius, height) <= self.sphere_radius]
        if len(pool) < 10:
            raise InputError(
                f"Only {len(pool)} particles lie near the observers, {self.radius:g} kpc from the "
                "centre. Raise `spheres.radius`, or use a finer simulation."
            )
        return pool

    def members(self, halo: Halo) -> list[Array]:
        """The particles in each sphere."""
        pool = self.pool(halo)
        position = np.ascontiguousarray(halo.position[pool].T)  # (axis, particle) is quicker
        # |x − c|² ≤ r², written so that each sphere costs one product.
        threshold = (halo.radius[pool] ** 2 + self.radius**2 - self.sphere_radius**2) / 2
        return [pool.compress(centre @ position >= threshold) for centre in self.position]

    def disjoint(self) -> Array:
        """A mask of spheres that share no particles, for tests that need independent draws."""
        chosen = np.zeros(len(self.position), dtype=bool)
        for i, position in enumerate(self.position):
            gaps = np.linalg.norm(self.position[chosen] - position, axis=1)
            chosen[i] = (gaps >= 2 * self.sphere_radius).all()
        return chosen

    def frames_at(self, position: Array) -> Array:
        """Galactic frames (point, 3, 3) of Suns at these positions."""
        axes = axes_about(self.pole)
        height, x, y = (position @ axes.T).T
        angles = np.arctan2(y, x), np.arctan2(np.hypot(x, y), height), np.full(len(x), np.pi / 2)
        return galactic_frames(np.column_stack(angles), axes)


def warn_of_thin_spheres(members: list[Array]) -> None:
    if (typical := np.median([len(inside) for inside in members])) < _FEW_IN_SPHERE:
        warn(
            f"The spheres hold few particles (the median is {typical:.0f}), so shot noise "
            "dominates them. Raise `spheres.radius`, or use the pooled values."
        )


def warn_of_unsuitable_sun(halo: Halo, pool: Array, circular_speed: float) -> None:
    """Where a halo's own circular speed is not known, that of an isothermal sphere stands in."""
    squares = np.einsum("ij,ij->i", halo.velocity[pool], halo.velocity[pool])
    suitable = halo.circular_speed or np.sqrt(2 / 3 * np.average(squares, weights=halo.mass[pool]))
    if abs(np.log(circular_speed / suitable)) > _SUN_SPEED_SLACK:
        warn(
            f"The Sun circles at {circular_speed:.0f} km/s, but this halo suits about "
            f"{suitable:.0f}. That sets the laboratory's speeds, and so the limits on light WIMPs. "
            "Set `observer.circular_speed`, or scale the halo to the Galaxy."
        )
