"""One run of one seed of the Milky Way suite. A killed one goes on from its checkpoint."""

from halolens.pipeline.job import Job, run
from halolens.settings.simulation import SimulationSettings
from halolens.simulation.stages import grow_whole_run


def main(job: Job) -> None:
    if job.is_done():
        return
    settings = job.settings(SimulationSettings, "run")
    coarser = job.read_all("coarser")
    checkpoint = job.output.with_suffix(".checkpoint")
    stage = job.value("stage")
    job.write(grow_whole_run(settings, stage, coarser, checkpoint, job.run_id, job.threads))
    checkpoint.unlink(missing_ok=True)


if __name__ == "__main__":
    run(main)
