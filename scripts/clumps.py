"""Find the clumps within a target's reach, and the experiments that they cross."""

from halolens.clumps.crossings import find_crossings
from halolens.models.shape import Shape
from halolens.pipeline.job import Job, run


def main(job: Job) -> None:
    shape = Shape.from_dataset(job.read("axes"))
    job.write(find_crossings(job.read_halo(), shape, job.read("experiments"), job.threads))


if __name__ == "__main__":
    run(main)
