"""Running the workflow as a user does, in a folder of the test's own."""

import os
import re
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import xarray as xr
import yaml
from helpers import ROOT

QUICK = yaml.safe_load((ROOT / "config/quick.yaml").read_text("utf-8")) | {"milky_way": []}


@dataclass
class Workspace:
    folder: Path
    python: str = sys.executable
    environment: dict = field(default_factory=dict)

    @property
    def results(self):
        return self.folder / "results"

    def configure(self, **settings):
        """The quick config, with these top-level keys in place of its own."""
        self.folder.mkdir(exist_ok=True)
        (self.folder / "halolens.yaml").write_text(yaml.safe_dump(QUICK | settings))
        return self

    def start(self, *arguments):
        return subprocess.Popen(
            [self.python, "-c", "from halolens.cli import main; main()", "run", *arguments],
            cwd=self.folder,
            env=os.environ | self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *arguments, succeeds=True):
        """What it printed."""
        process = self.start(*arguments)
        printed = process.communicate()[0]
        assert (process.returncode == 0) == succeeds, printed[-5000:]
        return printed

    def planned(self, *arguments):
        """The rules that a run would start."""
        return set(re.findall(r"(?m)^(?:local)?rule (\w+):", self.run("--dry-run", *arguments))) - {
            "all"
        }


def assert_same_values(ours, theirs):
    """Every NetCDF file under `ours` equals, bit for bit, its namesake under `theirs`."""
    paths = list(ours.rglob("*.nc"))
    assert paths
    for path in paths:
        xr.testing.assert_equal(*map(xr.load_dataset, (path, theirs / path.relative_to(ours))))
