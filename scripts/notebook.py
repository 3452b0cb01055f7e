"""Run the example notebook on these results, and keep the copy with its outputs."""

import os
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from halolens.pipeline.job import Job, run

NOTEBOOK = Path(__file__).parents[1] / "workflow" / "notebooks" / "explore.ipynb"


def main(job: Job) -> None:
    job.inputs.setdefault("notebook", [NOTEBOOK])
    notebook = nbformat.read(job.input("notebook"), as_version=4)
    choices = next(cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", []))
    choices.source = (
        f'results = "."\nhalo = "{job.value("halo")}"\ntarget = "{job.value("target")}"'
    )
    NotebookClient(notebook, kernel_name="python3").execute(cwd=os.fspath(job.output.parent))
    job.write_texts({"notebook": nbformat.writes(notebook)})


if __name__ == "__main__":
    run(main)
