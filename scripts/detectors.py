"""Work out each observer's WIMP and axion signals."""

from halolens.detectors.laboratories import measure_detectors
from halolens.detectors.observers import Observers
from halolens.detectors.standard import StandardHalo
from halolens.job import Job, run
from halolens.report.exports import detector_tables


def main(job: Job) -> None:
    halo, axes = job.read_halo(), job.read("axes")["principal_axes"].values
    detectors = measure_detectors(
        halo,
        Observers.place(halo, axes, **job.settings["observers"]),
        job.read("recoil_response"),
        StandardHalo(**job.settings["standard"]),
        job.settings["circular_speed"],
    )
    job.write(detectors)
    job.write_texts(detector_tables(detectors))


if __name__ == "__main__":
    run(main)
