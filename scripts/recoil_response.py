"""Tabulate the nuclei's response to WIMPs, once for all halos."""

from halolens.detectors.recoil import recoil_response
from halolens.job import Job, run


def main(job: Job) -> None:
    job.write(recoil_response(**job.settings))


if __name__ == "__main__":
    run(main)
