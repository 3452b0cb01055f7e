"""The linear density field: Gaussian, and made to hold a peak by the Hoffman–Ribak method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from halolens.simulation.cosmology import Cosmology, top_hat_window
from halolens.units import Array


@dataclass(frozen=True)
class Grid:
    """A periodic cube of `size`³ cells, each `cell` comoving kpc wide, centred on the origin."""

    size: int
    cell: float

    def wave_vector(self) -> tuple[Array, Array, Array]:
        """kx, ky, kz, shaped to broadcast over a real transform."""
        full = 2 * np.pi * fft.fftfreq(self.size, self.cell)
        half = 2 * np.pi * fft.rfftfreq(self.size, self.cell)
        return full[:, None, None], full[None, :, None], half[None, None, :]

    def wave_number(self) -> Array:
        kx, ky, kz = self.wave_vector()
        return np.sqrt(kx**2 + ky**2 + kz**2)

    def to_cells(self, modes: Array) -> Array:
        """The field at the cells' centres. The origin is the corner between the middle cells."""
        shift = -(self.size - 1) / 2 * self.cell
        px, py, pz = (np.exp(1j * k * shift) for k in self.wave_vector())
        return fft.irfftn(modes * (px * py) * pz, (self.size,) * 3, norm="forward")


def draw_modes(
    grid: Grid,
    cosmology: Cosmology,
    seed: int,
    overdensities: Sequence[tuple[float, float]] = (),
    flat_radii: Sequence[float] = (),
) -> Array:
    """Fourier amplitudes of the overdensity at a = 1.

    Args:
        overdensities: (radius, value) pairs: the mean inside that top hat at the origin.
        flat_radii: Gaussian smoothing radii at which the gradient at the origin is zero.
    """
    k = grid.wave_number()
    variance = cosmology.power(k) / (grid.size * grid.cell) ** 3
    nyquist = grid.size // 2  # these modes have no defined sign, and so no displacement
    variance[nyquist] = 0
    variance[:, nyquist] = 0
    variance[:, :, nyquist] = 0
    variance[0, 0, 0] = 0
    noise = np.random.default_rng(seed).standard_normal((grid.size,) * 3)
    modes = fft.rfftn(noise, norm="ortho") * np.sqrt(variance)

    # Even windows act on the real parts and odd ones on the imaginary, so each set stands alone.
    if overdensities:
        radii, values = zip(*overdensities, strict=True)
        modes.real += _correction(
            modes.real, variance, [top_hat_window(k * radius) for radius in radii], values
        )
    if flat_radii:
        for along in grid.wave_vector():
            slopes = [along * np.exp(-0.5 * (k * radius) ** 2) for radius in flat_radii]
            modes.imag += _correction(modes.imag, variance, slopes, [0.0] * len(slopes))
    return modes


def refine_modes(modes: Array, finer: Grid, cosmology: Cosmology, seed: int) -> Array:
    """The same field in the same box on a finer grid, with random waves that only that can hold."""
    refined = draw_modes(finer, cosmology, seed)
    half = len(modes) // 2
    shared = np.r_[:half, 1 - half : 0]  # all but the coarse grid's Nyquist waves
    index = np.ix_(shared, shared, np.arange(half))
    refined[index] = modes[index]
    return refined


def displacement(grid: Grid, modes: Array) -> Array:
    """The Zel'dovich displacement at a = 1, comoving kpc, as (x, y, z, axis)."""
    potential = modes / np.maximum(grid.wave_number(), 1e-30) ** 2
    parts = [grid.to_cells(1j * k * potential).astype(np.float32) for k in grid.wave_vector()]
    return np.stack(parts, axis=-1)


def _correction(
    modes: Array, variance: Array, windows: list[Array], values: Sequence[float]
) -> Array:
    """The most likely addition to `modes` that gives each window's sum its value."""

    def total(terms: Array) -> float:
        # A real transform stores each mode with kz > 0 for its mirror image too.
        return 2 * terms.sum() - terms[:, :, 0].sum()

    covariance = [[total(variance * one * other) for one in windows] for other in windows]
    shortfall = np.subtract(values, [total(window * modes) for window in windows])
    weights = np.linalg.solve(covariance, shortfall)
    return variance * sum(weight * window for weight, window in zip(weights, windows, strict=True))
