"""Fit the density models, describe the halo's structure, and write Table 1."""

from halolens.models.description import describe_halo
from halolens.models.shape import Shape
from halolens.models.table import table_one
from halolens.pipeline.job import Job, run
from halolens.settings.lensing import FitSettings


def main(job: Job) -> None:
    shape = Shape.from_dataset(job.read("axes"))
    fits = describe_halo(job.read_halo(), shape, job.settings(FitSettings))
    job.write(fits)
    job.write_texts({"table1": table_one(fits).to_csv(float_format="%.4g")})


if __name__ == "__main__":
    run(main)
