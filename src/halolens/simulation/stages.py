"""The stages of growing a halo, each from the run's settings: start, evolve, extract.

A *scout* is a run at 64 times the particle mass. It finds the region that the full run resolves.
A *preview*, at 8 times the mass, may come between the two and finds that region more closely.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from halolens.errors import InputError
from halolens.settings.simulation import SimulationSettings
from halolens.simulation import field, initial
from halolens.simulation.accuracy import warn_of_coarse_settings
from halolens.simulation.checkpoints import evolve_with_checkpoints
from halolens.simulation.cosmology import GYR, Cosmology
from halolens.simulation.evolve import Integrator
from halolens.simulation.extract import extract_halo, pack
from halolens.simulation.galaxy import Galaxy
from halolens.simulation.placing import is_fine
from halolens.simulation.recording import epochs_before
from halolens.simulation.state import State
from halolens.storage import variable

SPACINGS = {"scout": 4, "preview": 2, "full": 1}  # cells along the side of a run's finest particles


def cosmology_of(settings: SimulationSettings) -> Cosmology:
    return Cosmology(**settings.cosmology.model_dump())


def initial_state(
    settings: SimulationSettings, scouted: Sequence[State] = (), spacing: int = 1
) -> State:
    """The particles at the start: of the scout, or of the full run if given the scout's states.

    `spacing` is the width in cells of the full run's finest particles: 2 gives a quick preview.
    """
    cosmology = cosmology_of(settings)
    grid = initial.grid_for(settings.grid, settings.particle_mass, cosmology)
    size = settings.field_grid or settings.grid
    drawn = field.Grid(size, grid.cell * (settings.grid / size))
    modes = field.draw_modes(
        drawn, cosmology, settings.seed, settings.overdensities, settings.flat_radii
    )
    if size < settings.grid:
        modes = field.refine_modes(modes, grid, cosmology, settings.seed + 1)
    if scouted:
        merging = initial.zoom_merging(grid, scouted, settings.traced_radius, settings.padding)
        merging = np.where(merging < initial.SCOUT_MERGING, spacing * merging, merging)
    else:
        merging = initial.uniform_merging(grid, initial.SCOUT_MERGING)
    displacement = field.displacement(grid, modes)
    state = initial.zeldovich(
        grid, displacement, merging, cosmology, settings.start, settings.peak_radius
    )
    if state.in_peak is not None and not state.in_peak[is_fine(state)].any():
        raise InputError(
            f"No particle of full resolution begins within the simulation's `peak_radius` of "
            f"{settings.peak_radius:g} comoving kpc. Raise it, or leave it out."
        )
    return state


def evolve_to(
    age: float,
    start: State,
    settings: SimulationSettings,
    run: str,
    checkpoint: Path,
    run_id: str,
    threads: int | None = None,
) -> xr.Dataset:
    """The state of a `run` at `age` Gyr, with the error of its forces."""
    warn_of_coarse_settings(settings)
    integrator = integrator_of(settings, SPACINGS[run], threads)
    state = evolve_with_checkpoints(integrator, start, age * GYR, checkpoint, run_id)
    error = variable((), integrator.force_error(state), "1", "rms relative force error")
    return state.to_dataset().assign(force_error=error)


def grow_whole_run(
    settings: SimulationSettings,
    run: str,
    coarser: Sequence[xr.Dataset],
    checkpoint: Path,
    run_id: str,
    threads: int | None = None,
) -> xr.Dataset:
    """From the start to the last age. It resolves what the `coarser` run brought near the halo."""
    start = initial_state(settings, list(map(State.from_dataset, coarser)), SPACINGS[run])
    return evolve_to(settings.ages[-1], start, settings, run, checkpoint, run_id, threads)


def packed_halo(stored: xr.Dataset, settings: SimulationSettings, run: str) -> xr.Dataset:
    """The main halo of a stored state, packed, with the run's diagnostics."""
    warn_of_coarse_settings(settings)  # again, so that the halo's own file says it
    state = State.from_dataset(stored)
    galaxy = galaxy_in(state, settings, run)
    halo = extract_halo(state, cosmology_of(settings), settings.keep_radius, galaxy)
    return pack(halo, galaxy).assign(run_diagnostics(stored))


def run_diagnostics(stored: xr.Dataset) -> dict[str, xr.Variable]:
    """How accurate and how costly the run behind a stored state was."""
    state = State.from_dataset(stored)
    return {
        "energy_error": variable((), state.energy_error, "1", "largest energy drift over |W|"),
        "force_error": stored["force_error"].variable,
        "wall_time": stored["wall_time"].variable,
        "simulated_particles": variable((), len(state.mass), "1", "particles in the whole run"),
    }


def integrator_of(settings: SimulationSettings, spacing: int, threads: int | None) -> Integrator:
    """Softening and steps follow the finest particles' `spacing` in cells: 4 in a scout."""
    return Integrator(
        cosmology_of(settings),
        softening=spacing * settings.softening,
        shortest_step=spacing * settings.shortest_step,
        longest_step=settings.longest_step,
        opening_angle=settings.opening_angle,
        widest_angle=settings.widest_angle,
        angle_factor=settings.angle_factor,
        step_accuracy=settings.step_accuracy,
        galaxy=galaxy_of(settings, spacing * settings.softening),
        ring_epochs=ring_epochs_of(settings) if spacing == 1 else (),
        threads=threads,
    )


def ring_epochs_of(settings: SimulationSettings) -> tuple[float, ...]:
    """The ages at which the solar ring is recorded: only once the galaxy is fully grown."""
    if settings.galaxy is None:
        return ()
    duration = min(settings.galaxy.ring_record, settings.galaxy.settling)
    return epochs_before(settings.ages[-1] * GYR, duration * GYR)


def galaxy_in(state: State, settings: SimulationSettings, run: str) -> Galaxy | None:
    """The galaxy as far as it has grown in this state; None if there is none, or not yet."""
    galaxy = galaxy_of(settings, SPACINGS[run] * settings.softening)
    if galaxy is None or state.galaxy is None:
        return None
    return replace(galaxy, mass=galaxy.mass_at(state.time))


def galaxy_of(settings: SimulationSettings, softening: float) -> Galaxy | None:
    """The galaxy that these settings grow, no sharper than `softening` kpc."""
    if (galaxy := settings.galaxy) is None:
        return None
    born = cosmology_of(settings).age(galaxy.birth)
    grown = (settings.ages[-1] - galaxy.settling) * GYR
    if grown <= born:
        raise InputError(
            f"The simulation's `galaxy` is born at {born / GYR:.1f} Gyr, but must be grown by "
            f"{grown / GYR:.1f}. Lower `galaxy.birth` or `galaxy.settling`, or raise `ages`."
        )
    # A stream of its own, so that the draw leaves the random field as it is.
    share = np.random.default_rng([settings.seed, 1]).random()
    low, high = np.broadcast_to(galaxy.mass, 2)
    # Steps are set by the softening, and could not follow an orbit through anything sharper.
    height = max(galaxy.disc_height, softening)
    bulge = max(galaxy.bulge_radius, softening)
    mass = float(low + share * (high - low))
    return Galaxy(mass, born, grown, galaxy.disc_share, galaxy.disc_length, height, bulge)
