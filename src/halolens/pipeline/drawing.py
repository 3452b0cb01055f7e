"""Running a figure's job: its function is named in the job's settings."""

from importlib import import_module
from itertools import chain

from halolens.figures.style import save
from halolens.pipeline.job import Job
from halolens.settings.lensing import ObserverSettings, TargetSettings
from halolens.storage import open_once
from halolens.targets import make_target


def draw_figure(job: Job) -> None:
    """The function takes the job's inputs in their order, and returns a figure and its caption."""
    module, function = job.values["drawing"].split(".")
    drawing = getattr(import_module(f"halolens.figures.{module}"), function)
    arguments: list = [open_once(path) for path in job.inputs["results"]]
    if "targets" in job.values:  # Figure 1 marks where observers and targets lie
        observer = job.settings(ObserverSettings, "observer")
        targets = [make_target(TargetSettings(**t), observer) for t in job.values["targets"]]
        arguments += [observer.radius, targets]
    figure, caption = drawing(*arguments)
    save(figure, caption, chain(*job.outputs.values()))
