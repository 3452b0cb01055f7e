"""The standard halo model of direct detection: a Maxwellian, cut at the escape speed."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from halolens.units import Array


@dataclass(frozen=True)
class StandardHalo:
    """Defaults from Baxter et al. (2021). `density` is in GeV/cm³ and speeds in km/s."""

    density: float = 0.3
    v0: float = 238.0
    escape_speed: float = 544.0

    def speed_density(self, speed: Array, lab_speed: Array | float) -> Array:
        """The probability density of speeds seen from a moving laboratory, s/km."""
        lab_speed = np.maximum(lab_speed, 1e-3)  # the limit for a laboratory at rest
        slowest = np.minimum(np.abs(speed - lab_speed), self.escape_speed)
        fastest = np.minimum(speed + lab_speed, self.escape_speed)
        bound_share = gammainc(1.5, (self.escape_speed / self.v0) ** 2)
        shell = np.exp(-((slowest / self.v0) ** 2)) - np.exp(-((fastest / self.v0) ** 2))
        return speed * shell / (np.sqrt(np.pi) * self.v0 * lab_speed * bound_share)
