"""`report.html`: one file that needs no network and runs no script."""

import base64
import json
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from halolens.report.answers import answers
from halolens.report.results import HaloResults
from halolens.storage import halo_notes, open_dataset


def render_report(
    template: Path, results: Path, halos: Sequence[HaloResults], files: Sequence[Path]
) -> str:
    """`files` are this run's results; whatever else lies in the folder is left out."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )

    def under(folder: Path, suffix: str) -> list[Path]:
        return [path for path in files if path.suffix == suffix and path.is_relative_to(folder)]

    toy_figures = under(results / "toy", ".png")
    sections = []
    for halo in halos:
        datasets = [_provenance(path, halo.folder) for path in under(halo.folder, ".nc")]
        sections.append(
            {
                "name": halo.name,
                "answers": list(answers(halo)),
                "warnings": list(dict.fromkeys(w for file in datasets for w in file["warnings"])),
                "claims": _read_table(halo.folder / "claims.csv"),
                "table_one": _read_table(halo.folder / "table1.csv"),
                "figures": [_figure(path) for path in under(halo.folder, ".png")],
                "notes": halo_notes(halo.open("particles")),
                "datasets": datasets,
            }
        )
    ensemble = None
    if len(halos) > 1:
        ensemble = {
            "table": _read_table(results / "ensemble.csv"),
            "figure": _figure(results / "figures" / "ensemble.png"),
            "warnings": _provenance(results / "ensemble.nc", results)["warnings"],
        }
    return environment.from_string(template.read_text(encoding="utf-8")).render(
        halos=sections,
        ensemble=ensemble,
        toy_figures=[_figure(path) for path in toy_figures],
        version=version("halolens"),
    )


def _read_table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def _figure(path: Path) -> dict[str, Any]:
    image = path.read_bytes()
    return {
        "name": path.stem,
        "data": base64.b64encode(image).decode(),
        "width": int.from_bytes(image[16:20]) // 2,  # from the PNG header; drawn at twice the size
        "caption": path.with_suffix(".txt").read_text(encoding="utf-8").strip(),
    }


def _provenance(path: Path, folder: Path) -> dict[str, Any]:
    with open_dataset(path) as dataset:
        return {
            "name": str(path.relative_to(folder)),
            "version": dataset.attrs["halolens_version"],
            "settings": json.dumps(json.loads(dataset.attrs["settings"]), ensure_ascii=False),
            "inputs": json.loads(dataset.attrs["input_sha256"]),
            "warnings": dataset.attrs["warnings"].splitlines(),
        }
