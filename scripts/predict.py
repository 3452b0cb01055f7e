"""Predict every experiment with every model, and sum up the errors."""

from halolens.lensing.comparison import compare_with_models
from halolens.pipeline.job import Job, run
from halolens.settings.lensing import FitSettings


def main(job: Job) -> None:
    experiments = job.read("experiments")
    fits = job.read("fits")
    job.write(compare_with_models(experiments, fits, job.settings(FitSettings), job.threads))


if __name__ == "__main__":
    run(main)
