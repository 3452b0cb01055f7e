"""Run the microlensing experiments towards one target: all of them, or one batch."""

from halolens.job import Job, run
from halolens.lensing.experiments import run_experiments, warn_of_few_particles
from halolens.lensing.lenses import Lenses, threshold_for
from halolens.targets import make_target


def main(job: Job) -> None:
    settings, lenses = job.settings, job.settings["lenses"]
    target = make_target(
        **settings["target"],
        observer_radius=settings["observer_radius"],
        circular_speed=settings["circular_speed"],
    )
    magnification = lenses["magnification"]
    experiments = run_experiments(
        job.read_halo(),
        job.read("axes")["principal_axes"].values,
        target,
        Lenses(
            lenses["mass"], threshold_for(magnification) if magnification else lenses["threshold"]
        ),
        settings["steps"],
        settings["observers"],
        slice(*settings["batch"] or [None]),
        job.threads,
    )
    if not settings["batch"]:
        warn_of_few_particles(experiments)
    job.write(experiments)


if __name__ == "__main__":
    run(main)
