"""Put all the results on one page."""

from pathlib import Path

from halolens.job import Job, run
from halolens.report.page import render_report
from halolens.report.results import HaloResults

TEMPLATE = Path(__file__).parents[1] / "workflow" / "report" / "report.html.j2"


def main(job: Job) -> None:
    results = job.outputs[0].parent
    halos = [HaloResults(results, **halo) for halo in job.settings["halos"]]
    job.write_texts({"report": render_report(TEMPLATE, results, halos, job.inputs)})


if __name__ == "__main__":
    run(main)
