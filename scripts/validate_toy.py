"""Run the toy galaxies, and stop the workflow if their errors are not calibrated."""

from halolens.paper.toy import validate_toy
from halolens.pipeline.job import Job, run
from halolens.settings.lensing import ToySettings


def main(job: Job) -> None:
    job.write(validate_toy(job.settings(ToySettings), job.threads))


if __name__ == "__main__":
    run(main, section="toy")
