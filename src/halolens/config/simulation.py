"""Settings of a cosmological collapse. The defaults give a halo like the paper's."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from halolens.config.base import Positive, Section


class CosmologySettings(Section):
    omega_matter: Annotated[float, Field(gt=0, le=1)] = 1.0
    """Matter density today; Λ makes the universe flat."""
    h: Annotated[float, Field(gt=0.1, lt=2)] = 0.5
    """Hubble constant over 100 km/s/Mpc."""
    sigma_8: Positive = 0.7
    """Linear rms overdensity in 8 Mpc/h spheres at a = 1."""
    spectral_index: Annotated[float, Field(gt=0, lt=2)] = 1.0
    """Primordial slope of the BBKS spectrum."""


class SimulationSettings(Section):
    seed: Annotated[int, Field(ge=0)] = 5
    """Seed of the random field. Another `grid` gives another field."""
    cosmology: CosmologySettings = CosmologySettings()
    grid: Annotated[int, Field(ge=32, le=1024, multiple_of=8)] = 288
    """Cells along each side of the initial box."""
    particle_mass: Positive = 2.7e6
    """Msun in one cell. Keep `grid`³ × `particle_mass` fixed to keep the box's size."""
    ages: Annotated[list[Positive], Field(min_length=1)] = [9.7, 16.0]
    """Epochs to store, Gyr, in rising order."""
    start: Annotated[float, Field(gt=0, lt=0.2)] = 1 / 60
    """Scale factor of the Zel'dovich start."""
    overdensities: list[tuple[Positive, float]] = [
        (700, 8.5),
        (1200, 5.8),
        (1900, 2.5),
        (3000, 0.6),
    ]
    """Constraints at the origin: top-hat radius in comoving kpc, linear overdensity at a = 1."""
    flat_radii: list[Positive] = [500, 1000]
    """Gaussian radii, comoving kpc, at which the gradient at the origin is zero."""
    traced_radius: Positive = 150
    """Whatever the scout run brings this near the centre, kpc, gets full resolution."""
    softening: Positive = 0.7
    """Plummer softening of the finest particles, kpc; comoving before a = 0.25."""
    shortest_step: Positive = 3.9
    """Shortest block step, Myr. The longest is 62.5."""
    opening_angle: Annotated[float, Field(gt=0, lt=1)] = 0.7
    """A cell acts as one mass when its farthest corner subtends less than this, radians."""
    keep_radius: Positive = 460
    """Radius of the stored halo, kpc."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.ages != sorted(set(self.ages)) or self.ages[0] < 1:
            raise ValueError("give `ages` in rising order, each once, from 1 Gyr up")
        for radii in ([radius for radius, _ in self.overdensities], self.flat_radii):
            if len(set(radii)) < len(radii):
                raise ValueError("give each constraint a radius of its own")
        return self
