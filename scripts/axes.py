"""Measure a halo's principal axes and axis ratios."""

from halolens.job import Job, run
from halolens.models.shape import measure_shape


def main(job: Job) -> None:
    job.write(measure_shape(job.read_halo(), job.settings["radius"]).to_dataset())


if __name__ == "__main__":
    run(main)
