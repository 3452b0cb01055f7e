"""Run the example notebook on these results, and keep the copy with its outputs."""

import os

import nbformat
from nbclient import NotebookClient

from halolens.pipeline.job import Job, run


def main(job: Job) -> None:
    notebook = nbformat.read(job.hints["outside"][0], as_version=4)
    choices = next(cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", []))
    choices.source = (
        f'results = "."\nhalo = "{job.values["halo"]}"\ntarget = "{job.values["target"]}"'
    )
    NotebookClient(notebook, kernel_name="python3").execute(cwd=os.fspath(job.output.parent))
    job.write_texts({"explore": nbformat.writes(notebook)})


if __name__ == "__main__":
    run(main)
