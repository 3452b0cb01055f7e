"""Work out the paper's numbers that need no halo."""

from halolens.paper.numbers import paper_numbers
from halolens.pipeline.job import Job, run


def main(job: Job) -> None:
    job.write(paper_numbers())


if __name__ == "__main__":
    run(main)
