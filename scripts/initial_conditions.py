"""Initial particles: of the scout run, or of the full run once the scout's states are given."""

from halolens.job import Job, run
from halolens.simulation import field, initial
from halolens.simulation.cosmology import Cosmology
from halolens.simulation.state import State
from halolens.storage import open_dataset


def main(job: Job) -> None:
    settings = job.settings
    cosmology = Cosmology(**settings["cosmology"])
    grid = initial.grid_for(settings["grid"], settings["particle_mass"], cosmology)
    modes = field.draw_modes(
        grid, cosmology, settings["seed"], settings["overdensities"], settings["flat_radii"]
    )
    if job.inputs:
        scouted = (State.from_dataset(open_dataset(path)) for path in job.inputs)
        merging = initial.zoom_merging(grid, scouted, settings["traced_radius"])
    else:
        merging = initial.uniform_merging(grid, initial.SCOUT_MERGING)
    displacement = field.displacement(grid, modes)
    state = initial.zeldovich(grid, displacement, merging, cosmology, settings["start"])
    job.write(state.to_dataset())


if __name__ == "__main__":
    run(main)
