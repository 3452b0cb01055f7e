"""Compare the halos with one another."""

from halolens.pipeline.job import Job, run
from halolens.report.ensemble import ensemble_table, gather_ensemble
from halolens.report.results import HaloResults


def main(job: Job) -> None:
    halos = [HaloResults(job.output.parent, **halo) for halo in job.value("halos")]
    ensemble = gather_ensemble(halos)
    job.write(ensemble)
    job.write_texts({"ensemble": ensemble_table(ensemble).to_csv(float_format="%.4g")})


if __name__ == "__main__":
    run(main)
