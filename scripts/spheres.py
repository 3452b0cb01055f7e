"""Count particles and their energies in spheres about the observers."""

from halolens.detectors.spheres import measure_spheres
from halolens.detectors.volumes import Spheres
from halolens.models.table import models_from_dataset
from halolens.pipeline.job import Job, run
from halolens.settings.detectors import SphereSettings
from halolens.settings.lensing import ObserverSettings


def main(job: Job) -> None:
    halo = job.read_halo()
    fits = job.read("fits")
    axes = job.read("axes")["principal_axes"].values
    observer = job.settings(ObserverSettings, "observer")
    spheres = Spheres.place(halo, axes, job.settings(SphereSettings, "spheres"), observer)
    model = models_from_dataset(fits)["triaxial"]
    job.write(measure_spheres(halo, spheres, model, float(fits["v_infinity"])))


if __name__ == "__main__":
    run(main)
