"""Compare the halos with one another."""

from halolens.job import Job, run
from halolens.report.ensemble import ensemble_table, gather_ensemble
from halolens.report.results import HaloResults


def main(job: Job) -> None:
    results = job.outputs[0].parent
    ensemble = gather_ensemble([HaloResults(results, **halo) for halo in job.settings["halos"]])
    job.write(ensemble)
    job.write_texts({"ensemble": ensemble_table(ensemble).to_csv(float_format="%.4g")})


if __name__ == "__main__":
    run(main)
