"""Draw a figure from the result files that it is given.

The setting `drawing` names a function in halolens.figures. That takes the inputs in their order,
and returns a figure and its caption.
"""

from importlib import import_module
from itertools import chain

from halolens.figures.style import save
from halolens.pipeline.job import Job, run
from halolens.storage import open_once


def main(job: Job) -> None:
    module, function = job.value("drawing").split(".")
    drawing = getattr(import_module(f"halolens.figures.{module}"), function)
    datasets = [open_once(path) for path in job.inputs["results"]]
    figure, caption = drawing(*datasets, **job.values.get("arguments", {}))
    save(figure, caption, chain(*job.outputs.values()))


if __name__ == "__main__":
    run(main)
