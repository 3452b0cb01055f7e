"""Work out one search's factor and its band: in one halo, or over the shipped Milky Ways."""

from dataclasses import replace
from pathlib import Path

from halolens.api.limits import limit_of
from halolens.pipeline.job import Job, run
from halolens.report.searches import csv_text
from halolens.settings.bundle import milky_way_files
from halolens.settings.searches import SearchSettings


def main(job: Job) -> None:
    observers = job.values.get("observers", "auto")
    keys = {key: value for key, value in job.values.items() if key != "observers"}
    search = replace(job, values=keys).settings(SearchSettings)
    halo = job.read_halo() if "particles" in job.inputs else None
    result = limit_of(job.output.stem, search, halo, observers=observers, threads=job.threads)
    tables = [Path(table).expanduser() for table in search.tables]
    job.write(result, job.checksums(*tables, *(milky_way_files() if halo is None else [])))
    job.write_texts({"table": csv_text(result)})


if __name__ == "__main__":
    run(main)
