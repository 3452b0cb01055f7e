"""Cut the main halo from a simulation's state and pack it, with the run's diagnostics."""

from halolens.pipeline.job import Job, run
from halolens.settings.simulation import SimulationSettings
from halolens.simulation.stages import packed_halo


def main(job: Job) -> None:
    job.write(
        packed_halo(
            job.read("state"), job.settings(SimulationSettings), job.hints.get("stage", "full")
        )
    )


if __name__ == "__main__":
    run(main, section="simulation")
