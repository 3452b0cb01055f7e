"""Run the paper's experiment in every shipped Milky Way, and in the disc-free reference halo."""

from halolens.paper.discs import models_in_discs
from halolens.pipeline.job import Job, run
from halolens.settings.bundle import REFERENCE_FILE, milky_way_files
from halolens.storage import read_halo


def main(job: Job) -> None:
    files = job.inputs.setdefault("halos", milky_way_files())
    job.inputs.setdefault("reference", [REFERENCE_FILE])
    halos = {path.stem: read_halo(path) for path in files}
    job.write(models_in_discs(halos, read_halo(job.input("reference")), job.threads))


if __name__ == "__main__":
    run(main)
