"""Draw figures from the result files that they are given."""

from halolens.pipeline.drawing import draw_figure
from halolens.pipeline.job import Job, run


def main(job: Job) -> None:
    # A cold build hands over all of a halo's figures, to spare each a start-up of its own.
    parts = [Job.from_description(d, job.threads, job.log) for d in job.hints.get("figures", [])]
    for part in parts or [job]:
        draw_figure(part)
        part.leave_stamp()


if __name__ == "__main__":
    run(main)
