"""Say what the reproduction of the paper found, and where its figures are."""

from halolens.pipeline.job import Job, run
from halolens.report.paper import paper_summary


def main(job: Job) -> None:
    summary = paper_summary(job.inputs["claims"], job.inputs.get("figures", []))
    job.write_texts({"summary": summary})


if __name__ == "__main__":
    run(main)
