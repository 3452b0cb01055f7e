"""Set each of the paper's statements beside this halo's value."""

from halolens.job import Job, run
from halolens.report.claims import claims_table
from halolens.storage import open_dataset


def main(job: Job) -> None:
    table = claims_table(**{path.stem: open_dataset(path) for path in job.inputs})
    job.write_texts({"claims": table.to_csv(index=False)})


if __name__ == "__main__":
    run(main)
