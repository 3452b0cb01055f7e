"""Evolve a simulation from one stored epoch to the next."""

from halolens.pipeline.job import Job, run
from halolens.settings.simulation import SimulationSettings
from halolens.simulation.stages import evolve_to
from halolens.simulation.state import State


def main(job: Job) -> None:
    if job.is_done():
        return
    settings = job.settings(SimulationSettings, "run")
    start = State.from_dataset(job.read("start"))
    age = job.value("age")
    stage = job.hints.get("stage", "full")
    checkpoint = job.output.with_suffix(".checkpoint")
    job.write(evolve_to(age, start, settings, stage, checkpoint, job.run_id, job.threads))
    checkpoint.unlink(missing_ok=True)


if __name__ == "__main__":
    run(main)
