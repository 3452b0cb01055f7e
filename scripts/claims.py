"""Set each of the paper's statements beside this halo's value."""

from halolens.paper.claims import claims_table
from halolens.pipeline.job import Job, run


def main(job: Job) -> None:
    table = claims_table(**{name: job.read(name) for name in job.inputs})
    job.write_texts({"claims": table.to_csv(index=False)})


if __name__ == "__main__":
    run(main)
