"""Work out one search's factor and its band: in one halo, or over the shipped Milky Ways."""

from halolens.api.limits import limit_of
from halolens.pipeline.job import Job, run
from halolens.report.searches import csv_text
from halolens.settings.searches import SearchSettings


def main(job: Job) -> None:
    name, halo = job.output.stem, job.read_halo() if "particles" in job.inputs else None
    result = limit_of(name, job.settings(SearchSettings), halo, threads=job.threads)
    job.write(result)
    job.write_texts({name: csv_text(result)})


if __name__ == "__main__":
    run(main)
