"""Timing the workflow's jobs on a drawn halo, as a user would run them."""

import json
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
from halos import benchmark_halo

from halolens.storage import halo_to_dataset, write_dataset

HALO = "results/halos/mine"


def prepare(folder: Path, source: str, steps: int = 12, **halo: object) -> None:
    config = {
        "analyse": ["mine"],
        "halos": {"mine": {"source": source, **halo}},
        "orientations": {"steps": steps},
    }
    (folder / "halolens.yaml").write_text(json.dumps(config))


def store_drawn_halo(path: Path, count: int) -> None:
    """In a process of its own, since a job's peak memory starts from its parent's."""
    with ProcessPoolExecutor(1) as pool:
        pool.submit(_store, path, count).result()


def _store(path: Path, count: int) -> None:
    write_dataset(halo_to_dataset(benchmark_halo(count)), path)


def build(folder: Path, *targets: str) -> tuple[float, float, float]:
    """Seconds in all, Snakemake included; seconds inside the heavy jobs; and the largest's GB."""
    started = time.time()
    command = [sys.executable, "-c", "from halolens.cli import main; main()", "run", *targets]
    finished = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if finished.returncode:
        sys.exit(finished.stderr)
    elapsed = time.time() - started
    tables = (path for path in (folder / "logs").rglob("*.tsv") if path.stat().st_mtime > started)
    jobs = pd.concat(pd.read_csv(path, sep="\t") for path in tables)
    return elapsed, jobs["s"].sum(), jobs["max_rss"].max() / 1000
