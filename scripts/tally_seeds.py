"""Tabulate the seeds' verdicts, and name the halos that are kept."""

import json

from halolens.pipeline.job import Job, run
from halolens.simulation.suite import seed_table


def main(job: Job) -> None:
    verdicts = [json.loads(path.read_text()) for path in job.inputs["verdicts"]]
    job.write_texts({"table": seed_table(verdicts)})


if __name__ == "__main__":
    run(main)
