"""Tabulate the nuclei's response to WIMPs, once for all halos."""

from halolens.detectors.recoil import recoil_response
from halolens.pipeline.job import Job, run
from halolens.settings.detectors import DetectorSettings


def main(job: Job) -> None:
    job.write(recoil_response(job.settings(DetectorSettings)))


if __name__ == "__main__":
    run(main)
