"""Put all the results on one page, and the answer in a few lines."""

from pathlib import Path

from halolens.pipeline.job import Job, run
from halolens.report.page import render_report
from halolens.report.results import HaloResults
from halolens.report.summary import summary_text
from halolens.storage import open_once


def main(job: Job) -> None:
    results, template = job.output.parent, Path(job.hints["outside"][0])
    halos = [HaloResults(results, **halo) for halo in job.values["halos"]]
    searches = [open_once(results / "milky_way" / f"{n}.nc") for n in job.values["milky_way"]]
    files = job.inputs["results"]
    page = render_report(template, results, halos, searches, files)
    job.write_texts({"report": page, "summary": summary_text(halos, searches, files)})


if __name__ == "__main__":
    run(main)
