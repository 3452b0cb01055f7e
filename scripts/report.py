"""Put all the results on one page."""

from pathlib import Path

from halolens.pipeline.job import Job, run
from halolens.report.page import render_report
from halolens.report.results import HaloResults


def main(job: Job) -> None:
    results, template = job.output.parent, Path(job.hints["outside"][0])
    halos = [HaloResults(results, **halo) for halo in job.values["halos"]]
    job.write_texts({"report": render_report(template, results, halos, job.inputs["results"])})


if __name__ == "__main__":
    run(main)
