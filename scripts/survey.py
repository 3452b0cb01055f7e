"""Turn a halo's experiments into one survey's expected events and limits."""

from pathlib import Path

import numpy as np

from halolens.job import Job, run
from halolens.lensing import efficiency
from halolens.lensing.surveys import Survey, run_survey
from halolens.models.local_density import local_density
from halolens.models.table import models_from_dataset
from halolens.report.exports import limit_tables
from halolens.snapshots.delimited import TextTable
from halolens.storage import open_dataset, read_halo


def main(job: Job) -> None:
    settings, source = job.settings, job.settings["efficiency"]
    if source["table"]:
        table = TextTable(Path(source["table"]))
        labels = source["time"], source["table"]
        columns = efficiency.choose_columns(table.headings, table.width, *labels)
        curve = efficiency.tabulated(table.numbers(columns), *labels)
    else:
        curve = efficiency.BUILT_IN[source["built_in"]]
    survey = Survey(
        exposure=settings["exposure"] * source["factor"],
        efficiency=curve,
        lens_masses=np.unique(settings["lens_masses"] or [10 ** (n / 4) for n in range(-16, 9)]),
        **{
            key: settings[key]
            for key in ("events_seen", "confidence", "log_width", "source_radius", "field")
        },
    )
    halo, fits, experiments = read_halo(job.inputs[0]), *map(open_dataset, job.inputs[1:3])
    density = local_density(
        halo, models_from_dataset(fits)["triaxial"], experiments["observer"].values
    )
    result = run_survey(survey, experiments, halo, density, job.threads)
    job.write(result)
    job.write_texts(limit_tables(result, job.outputs[0].stem))


if __name__ == "__main__":
    run(main)
