"""Join the batches of a large grid."""

import json
from pathlib import Path

from halolens.lensing.experiments import join_batches, warn_of_few_particles
from halolens.pipeline.job import Job, run
from halolens.storage import open_dataset


def main(job: Job) -> None:
    batches = [open_dataset(path) for path in job.inputs["batches"]]
    first = batches[0].attrs
    settings = json.loads(first["settings"]) | {"batch": None}
    job.warnings += first["warnings"].splitlines()
    experiments = join_batches(batches)
    warn_of_few_particles(experiments)
    checksums = {Path(name): sha256 for name, sha256 in json.loads(first["input_sha256"]).items()}
    job.write(experiments, settings=settings, checksums=checksums)


if __name__ == "__main__":
    run(main)
