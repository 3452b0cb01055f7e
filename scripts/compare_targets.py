"""Correlate a halo's targets over its observers."""

from halolens.lensing.correlation import compare_targets
from halolens.pipeline.job import Job, run


def main(job: Job) -> None:
    experiments, predictions = (
        dict(zip(job.value("targets"), job.read_all(name), strict=True))
        for name in ("experiments", "predictions")
    )
    job.write(compare_targets(experiments, predictions))


if __name__ == "__main__":
    run(main)
