"""Fetch a halo's files into the shared cache, and list where they are."""

import json

from halolens.pipeline.job import Job, run
from halolens.settings.halos import HaloSettings
from halolens.snapshots.fetching.sources import fetch_sources


def main(job: Job) -> None:
    halo = job.settings(HaloSettings)
    halo = halo.model_copy(update={"timeout": job.hints.get("timeout", halo.timeout)})
    files = fetch_sources(halo, [job.output.parent / "checksums"])
    listing = {"urls": halo.sources, "files": list(map(str, files)), "warnings": job.warnings}
    job.write_texts({job.output.stem: json.dumps(listing, indent=1)})


if __name__ == "__main__":
    run(main, section="halo")
