"""Run the toy galaxies, and stop the workflow if their errors are not calibrated."""

from halolens.errors import InputError
from halolens.job import Job, run
from halolens.lensing.toy import failures, run_toy


def main(job: Job) -> None:
    toy = run_toy(**job.settings, threads=job.threads)
    if failed := failures(toy):
        raise InputError(
            f"The toy galaxy is not calibrated: {'; '.join(failed)}. Chance does this to under one "
            "seed in a thousand. Raise `toy.galaxies`; if it fails again, trust no lensing result."
        )
    job.write(toy)


if __name__ == "__main__":
    run(main)
