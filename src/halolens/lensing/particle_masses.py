"""The particle masses along a sight line, which set its shot noise."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from halolens.geometry import Target
from halolens.halo import Halo
from halolens.storage import variable
from halolens.units import Array

_STATIONS = 17
_SHELLS = 128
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
        _, kind = np.unique((octaves / step).astype(int), return_inverse=True)
        totals = np.bincount(kind, mass)
        edges = np.linspace(0, target.reach, _SHELLS + 1), np.arange(len(totals) + 1)
        in_shells, *_ = np.histogram2d(halo.radius[near], kind, edges, weights=mass)
        z = target.cutoff * np.linspace(0, 1, _STATIONS) ** 2
        apart = np.abs(target.centre_distance(z)[:, None] - (edges[0][1:] + edges[0][:-1]) / 2)
        window = apart <= np.maximum(target.widest_radius(z), 2 * edges[0][1])[:, None]
        share = window @ in_shells + 1e-9 * totals  # an empty shell gets the overall mix
        return cls(z, np.bincount(kind, mass**2) / totals, share / share.sum(axis=1, keepdims=True))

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
