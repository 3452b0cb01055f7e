"""Cut the main halo from a simulation's state and pack it, with the run's vital figures."""

from halolens.job import Job, run
from halolens.simulation.cosmology import Cosmology
from halolens.simulation.extract import extract_halo, pack
from halolens.simulation.state import State
from halolens.storage import open_dataset, variable


def main(job: Job) -> None:
    stored = open_dataset(job.inputs[0])
    state = State.from_dataset(stored)
    cosmology = Cosmology(**job.settings["cosmology"])
    packed = pack(extract_halo(state, cosmology, job.settings["keep_radius"]))
    job.write(
        packed.assign(
            energy_error=variable((), state.energy_error, "1", "largest energy drift over |W|"),
            force_error=stored["force_error"],
            wall_time=stored["wall_time"],
            simulated_particles=variable((), len(state.mass), "1", "particles in the whole run"),
        )
    )


if __name__ == "__main__":
    run(main)
