"""Speeds across a sight line, for Gaussian velocities seen from a tube that may move."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ellipe, erf, i0e, i1e

from halolens.units import Array

_ANGLES = 16  # over half a turn; the integrands are smooth and periodic


@dataclass(frozen=True, eq=False)
class Crossing:
    """A two-dimensional Gaussian of velocities at each (experiment, z); the arrays broadcast.

    Attributes:
        major, minor: variances along the Gaussian's own axes, (km/s)².
        drift_major, drift_minor: the tube's velocity along those axes, km/s.
    """

    major: Array
    minor: Array
    drift_major: Array
    drift_minor: Array

    @classmethod
    def isotropic(cls, v_infinity: Array | float, drift: Array) -> "Crossing":
        """For one v∞, or one for each experiment. `drift` is (z, 2)."""
        variance = np.reshape(v_infinity, (-1, 1)) ** 2 / 2
        speed = np.hypot(*drift.T)[None] if drift.any() else np.zeros((1, 1))
        return cls(variance, variance, speed, np.zeros((1, 1)))

    @classmethod
    def anisotropic(cls, tensor: Array, bases: Array, drift: Array) -> "Crossing":
        """For a dispersion tensor along the input's axes, and each experiment's basis."""
        across = bases[:, :2] @ tensor @ bases[:, :2].transpose(0, 2, 1)
        a = across[:, :1, 0]
        b = across[:, 1:, 1]
        shear = across[:, :1, 1]
        split = np.hypot((a - b) / 2, shear)
        tilt = np.arctan2(2 * shear, a - b) / 2
        along_a, along_b = drift.T if drift.any() else np.zeros((2, 1))
        return cls(
            (a + b) / 2 + split,
            (a + b) / 2 - split,
            along_a * np.cos(tilt) + along_b * np.sin(tilt),
            along_b * np.cos(tilt) - along_a * np.sin(tilt),
        )

    @property
    def _drift_squared(self) -> Array:
        return self.drift_major**2 + self.drift_minor**2

    def mean_square(self) -> Array:
        """⟨v⊥²⟩ = σ₁² + σ₂² + w², for the drift w."""
        return self.major + self.minor + self._drift_squared

    def mean_speed(self) -> Array:
        """⟨v⊥⟩, in closed form where there is one.

        Isotropic, it is the mean of a Rice distribution: σ √(π/2) e⁻ˣ ((1 + 2x) I₀(x) + 2x I₁(x)),
        with x = w²/4σ². With no drift it is √(2/π) σ₁ E(1 − σ₂²/σ₁²), for the elliptic integral E.
        """
        if self.major is self.minor:
            x = self._drift_squared / (4 * self.major)
            return np.sqrt(np.pi / 2 * self.major) * ((1 + 2 * x) * i0e(x) + 2 * x * i1e(x))
        if not self._drift_squared.any():
            return np.sqrt(2 / np.pi * self.major) * ellipe(1 - self.minor / self.major)
        # A vector's length is π/2 times its mean projection, and a projection is a folded normal.
        total = np.zeros(self.drift_major.shape)
        for cos, sin in _half_turn():
            width = np.sqrt(2 * (self.major * cos**2 + self.minor * sin**2))
            x = (self.drift_major * cos + self.drift_minor * sin) / width
            total += width * (np.exp(-x * x) / np.sqrt(np.pi) + x * erf(x))
        return np.pi / 2 * total / _ANGLES

    def mean_speed_response(self) -> Array:
        """∂⟨v⊥⟩/∂ln v∞², for the isotropic case."""
        return np.sqrt(np.pi / 8 * self.major) * i0e(self._drift_squared / (4 * self.major))

    def speed_density(self, speed: Array) -> Array:
        """The probability density of v⊥. `speed` is (..., 1, z), to broadcast over experiments.

        Isotropic, it is Rice's: (v/σ²) exp(−(v² + w²)/2σ²) I₀(vw/σ²). With no drift it is Hoyt's.
        Otherwise the Gaussian is summed round a circle of radius v.
        """
        if self.major is self.minor:
            drift = self.drift_major
            rice = i0e(speed * drift / self.major) if drift.any() else 1.0
            return speed / self.major * np.exp(-((speed - drift) ** 2) / (2 * self.major)) * rice
        norm = speed / np.sqrt(self.major * self.minor)
        if not self._drift_squared.any():
            spread = speed**2 * (1 / self.minor - 1 / self.major) / 4
            return norm * np.exp(-(speed**2) / (2 * self.major)) * i0e(spread)
        total = np.zeros(np.broadcast_shapes(speed.shape, self.drift_major.shape))
        for cos, sin in _half_turn():
            for signed in (speed, -speed):
                exponent = (signed * cos + self.drift_major) ** 2 / self.major
                exponent += (signed * sin + self.drift_minor) ** 2 / self.minor
                total += np.exp(-exponent / 2)
        return norm * total / (2 * _ANGLES)


def _half_turn() -> Array:
    angle = np.pi * (np.arange(_ANGLES) + 0.5) / _ANGLES
    return np.column_stack([np.cos(angle), np.sin(angle)])
