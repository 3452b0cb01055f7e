"""Work out a search's factor and its band: in one halo, or over the shipped Milky Ways.

A rule gives one `search`. By hand, `searches` may list several, each with its own outputs.
"""

from pathlib import Path

from halolens.api.limits import limit_of
from halolens.pipeline.job import Job, run
from halolens.report.searches import csv_text
from halolens.settings.bundle import galaxy_files
from halolens.settings.searches import SearchSettings
from halolens.storage import checksums_of, write_text


def main(job: Job) -> None:
    halo = job.read_halo() if "particles" in job.inputs else None
    if halo is None:
        job.check_input("galaxy", galaxy_files())
        job.inputs["galaxy"] = galaxy_files()
    observers = job.value("observers", "auto")
    searches = job.value("searches", None) or [job.value("search")]
    for keys, path, *csv_files in zip(searches, *job.outputs.values(), strict=True):
        job.warnings.clear()  # each file has its own
        search = job.checked(SearchSettings, keys, "search")
        tables = [Path(table).expanduser() for table in search.tables]
        job.check_input("efficiency", tables)
        result = limit_of(path.stem, search, halo, observers=observers, threads=job.threads)
        job.write(result, path, settings=keys, checksums=job.checksums | checksums_of(tables))
        for csv_file in csv_files:  # by hand there may be none
            write_text(csv_text(result), csv_file)


if __name__ == "__main__":
    run(main)
