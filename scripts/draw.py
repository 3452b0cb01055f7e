"""Draw figures from the result files that it is given.

The setting `drawings` names functions in halolens.figures, such as `structure.profile`. Each takes
the inputs in their order, and returns a figure and its caption. Each list of outputs has one file
for each figure.
"""

from importlib import import_module

from halolens.figures.style import save
from halolens.pipeline.job import Job, run
from halolens.storage import open_once


def main(job: Job) -> None:
    datasets = [open_once(path) for path in job.inputs["results"]]
    for name, *paths in zip(job.value("drawings"), *job.outputs.values(), strict=True):
        module, function = name.split(".")
        drawing = getattr(import_module(f"halolens.figures.{module}"), function)
        figure, caption = drawing(*datasets, **job.values.get("arguments", {}))
        save(figure, caption, paths)


if __name__ == "__main__":
    run(main)
