"""Draw one figure from the result files that it is given."""

from importlib import import_module

from halolens.figures.style import save
from halolens.job import Job, run
from halolens.storage import open_dataset


def main(job: Job) -> None:
    module, function = job.settings.pop("drawing").split(".")
    drawing = getattr(import_module(f"halolens.figures.{module}"), function)
    figure, caption = drawing(*map(open_dataset, job.inputs), **job.settings)
    save(figure, caption, job.outputs)


if __name__ == "__main__":
    run(main)
