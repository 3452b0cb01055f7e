"""Run the microlensing experiments towards one target: all of them, or one batch."""

from halolens.lensing.experiments import run_experiments, warn_of_few_particles
from halolens.lensing.lenses import Lenses
from halolens.pipeline.job import Job, run
from halolens.settings.lensing import LensSettings, ObserverSettings, TargetSettings
from halolens.targets import make_target


def main(job: Job) -> None:
    observer = job.settings(ObserverSettings, "observer")
    batch = job.value("batch", None)
    experiments = run_experiments(
        job.read_halo(),
        job.read("axes")["principal_axes"].values,
        make_target(job.settings(TargetSettings, "target"), observer),
        Lenses.from_settings(job.settings(LensSettings, "lenses")),
        job.value("steps"),
        job.value("observers"),
        slice(*batch or [None]),
        job.threads,
    )
    if not batch:
        warn_of_few_particles(experiments)
    job.write(experiments)


if __name__ == "__main__":
    run(main)
