"""Settings of the runs that give each Milky Way a live LMC."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from halolens.settings.base import Positive, Section

STEP_RANGE = 16  # the longest block step over the shortest
Count = Annotated[int, Field(ge=1)]


class LmcSettings(Section):
    halos: Literal["shipped", "grown"] = "shipped"
    """The Milky Ways that get an LMC: those that ship, or those of `grow_milky_ways`."""
    duration: Annotated[float, Field(ge=0.25, le=5)] = 2
    """Gyr through which the LMC falls in."""
    particle_mass: Annotated[float, Field(ge=1e5, le=1e9)] = 4e6
    """Msun, of the LMC's dark matter."""
    softening: Positive = 0.7
    """Plummer softening of all dark matter, kpc."""
    shortest_step: Annotated[float, Field(gt=0, le=16)] = 1.95
    """Myr. The longest block step is 16 times this. Traced orbits take the shortest throughout."""
    position_tolerance: Positive = 2
    """kpc by which the LMC may miss its measured position."""
    velocity_tolerance: Positive = 15
    """km/s by which it may miss its measured velocity."""
    coarse_runs: Annotated[int, Field(ge=0)] = 6
    """The most runs with an eighth of the particles that are spent on aiming."""
    full_runs: Count = 3
    """The most full runs. If none meets both tolerances, the closest is kept, with a warning."""
    orbits: Annotated[int, Field(ge=1024)] = 65_536
    """Traced back from the Sun. Twice as many map the wake, and half as many check the tracing."""
    control_epochs: Count = 8
    """Whole steps over which the control is averaged, to remove the disc's Brownian motion."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if 1000 * self.duration < 3 * STEP_RANGE * self.shortest_step:
            raise ValueError("`duration` is under three whole steps; lower `shortest_step`")
        return self
