"""The particle masses along a sight line, which set its shot noise."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from halolens.geometry import Target
from halolens.halo import Halo
from halolens.storage import variable
from halolens.units import Array

_STATIONS = 17  # along the line, crowded near the observer
_SHELLS = 128  # out to the target's reach
_MOST_CLASSES = 8


@dataclass(frozen=True, eq=False)
class ParticleMasses:
    """Particles sorted into classes of similar mass, at stations along the sight line.

    Attributes:
        distance: (station,), kpc.
        mass: (class,), each class's Σm²/Σm in Msun.
        share: (station, class), each class's share of the density.
    """

    distance: Array
    mass: Array
    share: Array

    @classmethod
    def equal(cls, mass: float) -> "ParticleMasses":
        return cls(np.zeros(1), np.array([mass]), np.ones((1, 1)))

    @classmethod
    def of(cls, halo: Halo, target: Target) -> "ParticleMasses":
        """From the whole shells that the volumes cross, so one tube's luck does not enter."""
        near = halo.radius < max(target.reach, halo.radius.min() * 1.01)
        mass = halo.mass[near]
        if mass.min() == mass.max():
            return cls.equal(mass[0])
        octaves = np.log2(mass / mass.min())
        step = max(1.0, 1.001 * octaves.max() / _MOST_CLASSES)
        _, mass_class = np.unique((octaves / step).astype(int), return_inverse=True)
        totals = np.bincount(mass_class, mass)
        class_mass = np.bincount(mass_class, mass**2) / totals

        shell_edges = np.linspace(0, target.reach, _SHELLS + 1)
        edges = shell_edges, np.arange(len(totals) + 1)
        in_shells, *_ = np.histogram2d(halo.radius[near], mass_class, edges, weights=mass)

        # A station takes the shells that its volumes cross, and at least two on each side.
        z = target.cutoff * np.linspace(0, 1, _STATIONS) ** 2
        shell_radius = (shell_edges[1:] + shell_edges[:-1]) / 2
        apart = np.abs(target.centre_distance(z)[:, None] - shell_radius)
        half_width = np.maximum(target.widest_radius(z), 2 * shell_edges[1])
        is_crossed = apart <= half_width[:, None]  # (station, shell)
        share = is_crossed @ in_shells + 1e-9 * totals  # an empty shell gets the overall mix
        return cls(z, class_mass, share / share.sum(axis=1, keepdims=True))

    def share_at(self, z: Array) -> Array:
        """(z, class)."""
        return np.column_stack([np.interp(z, self.distance, share) for share in self.share.T])

    def particle_mass(self, z: Array) -> Array:
        """M_P = Σm²/Σm at distances z."""
        return self.share_at(z) @ self.mass

    def to_variables(self) -> dict[str, xr.Variable]:
        return {
            "station_distance": variable(
                "station", self.distance, "kpc", "distance along the line"
            ),
            "particle_mass": variable("mass_class", self.mass, "Msun", "Σm²/Σm of the class"),
            "mass_share": variable(
                ("station", "mass_class"), self.share, "1", "class's share of the density"
            ),
        }

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> "ParticleMasses":
        names = "station_distance", "particle_mass", "mass_share"
        return cls(*(dataset[name].values for name in names))
