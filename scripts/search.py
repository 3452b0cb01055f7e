"""Work out searches' factors and their bands: in one halo, or over the shipped Milky Ways."""

from dataclasses import replace
from pathlib import Path

from halolens.api.limits import limit_of
from halolens.pipeline.job import Job, run
from halolens.report.searches import csv_text
from halolens.settings.bundle import milky_way_files
from halolens.settings.searches import SearchSettings
from halolens.storage import checksums_of


def main(job: Job) -> None:
    is_shipped = "particles" not in job.inputs
    halo = None if is_shipped else job.read_halo()
    checksums = job.checksums(*milky_way_files() if is_shipped else [])
    observers = job.values.get("observers", "auto")
    for number, keys in enumerate(job.value("searches")):
        job.warnings.clear()  # each file has its own
        outputs = {name: [paths[number]] for name, paths in job.outputs.items()}
        one = replace(job, values=keys, outputs=outputs)
        search = one.settings(SearchSettings)
        result = limit_of(one.output.stem, search, halo, observers=observers, threads=job.threads)
        tables = [Path(table).expanduser() for table in search.tables]
        one.write(result, checksums | checksums_of(tables))
        one.write_texts({"tables": csv_text(result)})


if __name__ == "__main__":
    run(main)
