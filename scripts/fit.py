"""Fit the density models, describe the halo's structure, and write Table 1."""

from halolens.job import Job, run
from halolens.models.fitting import fit_models
from halolens.models.shape import Shape
from halolens.models.structure import describe_structure
from halolens.models.table import models_from_dataset, table_one


def main(job: Job) -> None:
    halo, shape = job.read_halo(), Shape.from_dataset(job.read("axes"))
    fits = fit_models(halo, shape, **job.settings)
    structure = describe_structure(halo, shape, job.settings["region"], models_from_dataset(fits))
    job.write(fits.merge(structure))
    job.write_texts({"table1": table_one(fits).to_csv(float_format="%.4g")})


if __name__ == "__main__":
    run(main)
