"""Draw figures from the result files that they are given."""

from halolens.pipeline.drawing import draw_figure
from halolens.pipeline.job import Job, run


def main(job: Job) -> None:
    for part in job.parts:
        draw_figure(part)


if __name__ == "__main__":
    run(main)
