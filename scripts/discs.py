"""Run the paper's experiment in every shipped Milky Way, and set it beside the disc-free halos."""

from halolens.paper.discs import models_in_discs
from halolens.pipeline.job import Job, run
from halolens.settings.bundle import CONTROLS_FILE, REFERENCE_FILE, milky_way_files
from halolens.storage import read_halo


def main(job: Job) -> None:
    files = job.inputs.setdefault("halos", milky_way_files())
    job.inputs.setdefault("reference", [REFERENCE_FILE])
    job.inputs.setdefault("controls", [CONTROLS_FILE])
    halos = {path.stem: read_halo(path) for path in files}
    reference = read_halo(job.input("reference"))
    job.write(models_in_discs(halos, reference, job.read("controls"), job.threads))


if __name__ == "__main__":
    run(main)
