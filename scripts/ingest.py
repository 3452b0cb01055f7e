"""Read a snapshot, cut out its halo, and refuse one that the later rules could not use."""

from halolens.pipeline.job import Job, run
from halolens.pipeline.needs import Needs
from halolens.pipeline.sources import files_to_read, source_marks
from halolens.settings.halos import ReadSettings
from halolens.snapshots.verifying import read_and_verify
from halolens.storage import halo_to_dataset


def main(job: Job) -> None:
    sources, options = files_to_read(job.values, job.inputs), job.settings(ReadSettings, "options")
    halo, checksums = read_and_verify(sources, job.values["checksums"], options, job.threads)
    Needs.model_validate(job.hints["needs"]).check(halo)
    for name, note in halo.notes.items():
        job.say(f"{name}: {note}")
    marks = source_marks(job.hints["outside"])
    job.write(halo_to_dataset(halo).assign_attrs(source_marks=marks), checksums)


if __name__ == "__main__":
    run(main)
