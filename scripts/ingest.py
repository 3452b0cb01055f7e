"""Read a snapshot, cut out its halo, and refuse one that the later rules could not use."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from halolens.errors import InputError
from halolens.halo import Halo
from halolens.job import Job, run
from halolens.snapshots.parts import companions, first_file
from halolens.snapshots.reading import read_files
from halolens.snapshots.snapshot import ReadOptions
from halolens.storage import checksums_of, halo_to_dataset
from halolens.targets import make_target

RESOURCES = Path(__file__).parents[1] / "resources"


def main(job: Job) -> None:
    sources = find_sources(job)
    stated = dict(zip(sources, job.settings["checksums"], strict=False))
    files = sorted({file for source in sources for file in companions(source)})
    with ThreadPoolExecutor(1) as pool:  # hashing a large snapshot takes longer than reading it
        hashing = pool.submit(checksums_of, files, job.threads)
        try:
            halo = read_files(sources, ReadOptions(**job.settings["options"]))
        finally:  # a wrong checksum explains a reading error, so it is told in its place
            check_checksums(stated, hashing.result())
    check_needs(halo, job.settings["halo"])
    for name, note in halo.notes.items():
        job.say(f"{name}: {note}")
    job.write(halo_to_dataset(halo), hashing.result())


def find_sources(job: Job) -> list[Path]:
    if sources := job.settings["sources"]:
        shipped = job.settings["shipped"]
        return [
            RESOURCES / s.partition(":")[2] if shipped else Path(s).expanduser() for s in sources
        ]
    if job.inputs[0].suffix != ".json":
        return job.inputs
    listing = json.loads(job.inputs[0].read_text(encoding="utf-8"))
    job.warnings += listing["warnings"]
    if not all(Path(file).exists() for file in listing["files"]):
        raise InputError(
            f"The download has left the cache. Delete {job.inputs[0]} to fetch it again."
        )
    return list(map(Path, listing["files"]))


def check_checksums(stated: dict[Path, str], found: dict[Path, str]) -> None:
    for path, expected in stated.items():
        if first_file(path) != path:
            raise InputError(
                f"`sha256` is for single files, and {path} stands for several. List them in "
                "`source`, with one checksum each."
            )
        if found.get(path, expected) != expected:  # the reader reports a missing file
            raise InputError(
                f"{path} has SHA-256 {found[path]}, not {expected}. Correct `sha256`, or fetch it "
                "again."
            )


def check_needs(halo: Halo, name: str) -> None:
    needs = json.loads(os.environ["HALOLENS_NEEDS"])
    own, spheres, radius = needs["halos"][name], needs["spheres"], needs["observer_radius"]
    halo.require_particles(*needs["fit_region"])
    for target in own["targets"]:
        geometry = needs["targets"][target] | {"moving": False}
        reach = make_target(**geometry, observer_radius=radius).reach
        halo.require_radius(reach, f"The sight lines to `{target}`")
    halo.require_radius(radius + spheres["radius"], "The spheres")
    if "solar_circle" in (own["observers"], spheres["observers"]):
        halo.require_disc_axis()


if __name__ == "__main__":
    run(main)
