"""Measure a halo's principal axes and axis ratios."""

from halolens.models.shape import measure_shape
from halolens.pipeline.job import Job, run
from halolens.settings.lensing import ShapeSettings


def main(job: Job) -> None:
    job.write(measure_shape(job.read_halo(), job.settings(ShapeSettings)).to_dataset())


if __name__ == "__main__":
    run(main)
