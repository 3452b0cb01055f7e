"""Run the paper's experiment in every shipped Milky Way, and in the disc-free reference halo."""

from halolens.paper.discs import models_in_discs
from halolens.pipeline.job import Job, run
from halolens.settings.bundle import REFERENCE_FILE, milky_way_files
from halolens.snapshots.shipped import milky_way
from halolens.storage import read_halo


def main(job: Job) -> None:
    halos = {halo.notes["name"]: halo for halo in milky_way()}
    errors = models_in_discs(halos, read_halo(REFERENCE_FILE), job.threads)
    job.write(errors, job.checksums(REFERENCE_FILE, *milky_way_files()))


if __name__ == "__main__":
    run(main)
