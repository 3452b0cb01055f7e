"""The lenses, and the bins of event duration that go with them.

The formulas are those of Widrow & Dubinski (1998, §3.2 and §3.3), for lenses of mass M at distance
z, a threshold u, and a target of radius R at distance L.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from halolens.errors import InputError
from halolens.geometry import Target
from halolens.settings.lensing import LensSettings
from halolens.storage import variable
from halolens.units import SPEED_OF_LIGHT, YEARS_PER_TIME_UNIT, Array, G, strip

# Four bins an octave, because the kernel reads a bin off the binary exponent of t̂⁻⁴.
DURATION_BINS = 64
_SHORTEST_DURATION = 0.5  # days, for 1 Msun


def threshold_for(magnification: float) -> float:
    """The impact parameter u, in Einstein radii, inside which a star brightens A times.

    u² = 2 (A/√(A² − 1) − 1).
    """
    return float(np.sqrt(2 * (magnification / np.sqrt(magnification**2 - 1) - 1)))


@dataclass(frozen=True)
class Lenses:
    """Lenses of one `mass` (Msun), counted within `threshold` Einstein radii of the sight line."""

    mass: float = 1.0
    threshold: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "mass", float(strip(self.mass, "Msun", "lens_mass")))
        if not (0 < self.mass < np.inf and 0 < self.threshold < np.inf):
            raise InputError("The lens mass and the threshold must be numbers above zero.")

    @classmethod
    def from_settings(cls, settings: LensSettings) -> "Lenses":
        if settings.magnification:
            return cls(settings.mass, threshold_for(settings.magnification))
        return cls(settings.mass, settings.threshold)

    def einstein_radius(self, z: Array, target: Target) -> Array:
        """R_E = √(4GM z (L − z)/L) / c, in kpc."""
        reduced_distance = z * (target.distance - z) / target.distance
        return np.sqrt(4 * G * self.mass * reduced_distance) / SPEED_OF_LIGHT

    def tau_per_mass(self, z: Array, target: Target) -> Array:
        """What 1 Msun of halo in the cone adds to τ: (u R_E)² / (M (Rz/L)²)."""
        ratio = self.threshold * self.einstein_radius(z, target) / target.cone_radius(z)
        return ratio**2 / self.mass

    def rate_per_momentum(self, z: Array, target: Target) -> Array:
        """What 1 Msun of halo, crossing the tube at 1 km/s, adds to Γ per year.

        That is 2 u R_E / (M π R_t²), for the tube's radius R_t.
        """
        width = 2 * self.threshold * self.einstein_radius(z, target)
        return width / (np.pi * target.tube_radius(z) ** 2 * self.mass * YEARS_PER_TIME_UNIT)

    def rate_duration_per_mass(self, target: Target) -> float:
        """What 1 Msun anywhere in the tube adds to Γ⟨t̂⟩: 4 u G L / (π R² c²), a pure number."""
        return (
            float(self.threshold * 4 * G * target.distance / np.pi)
            / (target.radius * SPEED_OF_LIGHT) ** 2
        )

    @property
    def duration_edges(self) -> Array:
        """Days."""
        return _SHORTEST_DURATION * np.sqrt(self.mass) * 2 ** (np.arange(DURATION_BINS + 1) / 4)

    @property
    def durations(self) -> Array:
        """The bins' geometric centres, days."""
        return np.sqrt(self.duration_edges[1:] * self.duration_edges[:-1])

    def duration_coordinates(self) -> dict[str, xr.Variable]:
        return {
            "duration": variable("duration", self.durations, "d", "event duration t̂ = 2 t_E"),
            "duration_edge": variable("duration_edge", self.duration_edges, "d", "edge of a bin"),
        }

    def to_variables(self) -> dict[str, xr.Variable]:
        return {
            "lens_mass": variable((), self.mass, "Msun", "lens mass"),
            "threshold": variable((), self.threshold, "1", "threshold impact parameter u"),
        }

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> "Lenses":
        return cls(float(dataset["lens_mass"]), float(dataset["threshold"]))
