"""Correlate a halo's targets over its observers."""

from halolens.job import Job, run
from halolens.lensing.correlation import compare_targets
from halolens.storage import open_dataset


def main(job: Job) -> None:
    experiments, predictions = (
        {path.parent.name: open_dataset(path) for path in job.paths(stem)}
        for stem in ("experiments", "predictions")
    )
    job.write(compare_targets(experiments, predictions))


if __name__ == "__main__":
    run(main)
