"""Fetch a halo's files into the shared cache, and list where they are."""

import json

from halolens.job import Job, run
from halolens.snapshots.archives import is_archive, unpack
from halolens.snapshots.download import fetch
from halolens.storage import write_text


def main(job: Job) -> None:
    settings, manifest = job.settings, job.outputs[0]
    checksums = settings["checksums"] or [None] * len(settings["urls"])
    files = []
    for url, checksum in zip(settings["urls"], checksums, strict=True):
        path = fetch(url, checksum, settings["headers"], [manifest.parent / "checksums"])
        files.append(
            unpack(path, settings["member"]) if settings["member"] or is_archive(path) else path
        )
    listing = {"urls": settings["urls"], "files": list(map(str, files)), "warnings": job.warnings}
    write_text(json.dumps(listing, indent=1), manifest)


if __name__ == "__main__":
    run(main)
