"""Settings of a cosmological collapse. The defaults give a halo like the paper's."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from halolens.settings.base import Positive, Section

Blocks = Annotated[int, Field(ge=0)]


class CosmologySettings(Section):
    omega_matter: Annotated[float, Field(gt=0, le=1)] = 1.0
    """Matter density today; Λ makes the universe flat."""
    h: Annotated[float, Field(gt=0.1, lt=2)] = 0.5
    """Hubble constant over 100 km/s/Mpc."""
    sigma_8: Positive = 0.7
    """Linear rms overdensity in 8 Mpc/h spheres at a = 1."""
    spectral_index: Annotated[float, Field(gt=0, lt=2)] = 1.0
    """Primordial slope of the BBKS spectrum."""


class GalaxySettings(Section):
    mass: Positive | tuple[Positive, Positive] = (6e10, 7.5e10)
    """Msun once grown, or two masses between which the seed draws one."""
    birth: Annotated[float, Field(gt=0.1, le=2)] = 0.5
    """Scale factor at which it is put at the halo's centre, with no mass as yet."""
    settling: Annotated[float, Field(ge=0)] = 2
    """Its mass grows linearly until this many Gyr before the last of `ages`."""
    disc_share: Annotated[float, Field(ge=0, le=1)] = 5 / 6
    """Share of the mass in the Miyamoto–Nagai disc; the rest is a Plummer bulge."""
    disc_length: Positive = 3.0
    """kpc."""
    disc_height: Positive = 0.7
    """kpc; raised to the softening if it is less."""
    bulge_radius: Positive = 0.8
    """kpc; raised to the softening if it is less."""
    ring_record: Annotated[float, Field(ge=0, le=3)] = 1
    """Record the solar ring through this many last Gyr, or through `settling` if that is less."""


class SimulationSettings(Section):
    seed: Annotated[int, Field(ge=0)] = 5
    """Seed of the random field. Another `grid` gives another field."""
    cosmology: CosmologySettings = CosmologySettings()
    grid: Annotated[int, Field(ge=32, le=1024, multiple_of=8)] = 288
    """Cells along each side of the initial box."""
    field_grid: Annotated[int, Field(ge=32, le=1024, multiple_of=8)] | None = None
    """Keep the field of this smaller `grid`, and add finer waves: one halo, better resolved."""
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
    peak_radius: Positive | None = None
    """Follow the halo of what began this near the origin, comoving kpc, and not the heaviest."""
    traced_radius: Positive = 150
    """Whatever the scout run brings this near the centre, kpc, gets full resolution."""
    preview: bool = False
    """Trace that region again in a run at 8 times the particle mass, which misses less of it."""
    padding: tuple[Blocks, Blocks, Blocks] = (1, 2, 5)
    """Blocks of 8 cells round that region that keep 1, 8 and 64 times the particle mass."""
    softening: Positive = 0.7
    """Plummer softening of the finest particles, kpc; comoving before a = 0.25."""
    shortest_step: Positive = 1.95
    """Shortest block step, Myr. Keep it a power of two below `longest_step`."""
    longest_step: Positive = 62.5
    """Longest block step, Myr. None is longer than 3% of the age."""
    step_accuracy: Annotated[float, Field(gt=0, le=1)] = 0.3
    """A step is at most this times √(softening/acceleration), and the shortest near a galaxy."""
    opening_angle: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Fixes the tree's opening angle, radians. By default it grows from 0.15 to `widest_angle`."""
    widest_angle: Annotated[float, Field(gt=0, le=1.5)] | None = None
    """The angle may widen to this for light cells: by default to 0.6, and not at all if fixed."""
    angle_factor: Annotated[float, Field(gt=0, le=1)] = 1
    """Multiplies every opening angle. Lower it to check that the forces have converged."""
    keep_radius: Positive = 460
    """Radius of the stored halo, kpc."""
    galaxy: GalaxySettings | None = None
    """A rigid disc and bulge to grow at the centre; `{}` is like the Milky Way's."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.ages != sorted(set(self.ages)) or self.ages[0] < 1:
            raise ValueError("give `ages` in rising order, each once, from 1 Gyr up")
        if (self.field_grid or 0) > self.grid:
            raise ValueError("give a `field_grid` that is no larger than `grid`")
        for radii in ([radius for radius, _ in self.overdensities], self.flat_radii):
            if len(set(radii)) < len(radii):
                raise ValueError("give each constraint a radius of its own")
        return self
