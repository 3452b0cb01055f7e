"""Evolve a simulation from one stored epoch to the next."""

import json

from halolens.job import Job, run
from halolens.simulation.checkpoints import evolve_with_checkpoints
from halolens.simulation.cosmology import GYR, Cosmology
from halolens.simulation.evolve import Integrator
from halolens.simulation.state import State
from halolens.storage import open_dataset, sha256, variable


def main(job: Job) -> None:
    cosmology = Cosmology(**job.settings["cosmology"])
    integrator = Integrator(cosmology, threads=job.threads, **job.settings["integrator"])
    (start,) = job.inputs
    checkpoint = job.outputs[0].with_suffix(".checkpoint")
    state = evolve_with_checkpoints(
        integrator,
        State.from_dataset(open_dataset(start)),
        job.settings["age"] * GYR,
        checkpoint,
        run_id=sha256(start) + json.dumps(job.settings),
    )
    error = variable((), integrator.force_error(state), "1", "rms relative force error")
    job.write(state.to_dataset().assign(force_error=error))
    checkpoint.unlink(missing_ok=True)


if __name__ == "__main__":
    run(main)
