"""Find the clumps within a target's reach, and the experiments that they cross."""

from halolens.geometry import Target
from halolens.job import Job, run
from halolens.lensing.clump_finder import find_clumps
from halolens.lensing.clumps import list_crossings
from halolens.models.shape import Shape


def main(job: Job) -> None:
    halo, experiments = job.read_halo(), job.read("experiments")
    shape, reach = Shape.from_dataset(job.read("axes")), Target.from_dataset(experiments).reach
    clumps = find_clumps(halo, shape, reach, job.threads)
    job.write(list_crossings(halo, clumps, experiments, job.threads))


if __name__ == "__main__":
    run(main)
