"""Work out the paper's numbers that need no halo."""

from halolens.job import Job, run
from halolens.lensing.analytic import paper_numbers


def main(job: Job) -> None:
    job.write(paper_numbers())


if __name__ == "__main__":
    run(main)
