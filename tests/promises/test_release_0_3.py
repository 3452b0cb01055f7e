"""What was written against release 0.3.0, and what it stored, still works.

`release_0.3.0/` holds a program and a config, and what that release made of them. The program reads
a pickled halo with a ring record, and the config reads 0.1.0's `halo.npz`. None of it may be edited
to suit a later release.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr
from pytest import approx
from workspace import Workspace

from halolens.storage import open_dataset

RELEASE = Path(__file__).parent / "release_0.3.0"
SNAPSHOT = RELEASE.with_name("release_0.1.0") / "halo.npz"
STORED = sorted(path.relative_to(RELEASE) for path in RELEASE.rglob("*.nc"))


def assert_keeps_its_layout(old, new):
    assert old.attrs.keys() - {"stamp"} <= new.attrs.keys()
    for name, values in old.variables.items():
        assert (new[name].dims, new[name].units) == (values.dims, values.attrs["units"]), name


def test_the_release_s_program_gives_its_numbers():
    command = [sys.executable, "-W", "ignore", RELEASE / "program.py", RELEASE / "halo.pickle"]
    found = json.loads(subprocess.check_output(command))
    for name, value in json.loads((RELEASE / "program.json").read_text()).items():
        assert found[name] == approx(value, rel=0.02), name


def test_the_release_s_flags(command, tmp_path):
    halos = ["--halo", "milky-way-01", "milky-way-02"]
    sun = ["--sun-radius", 8.2, "--sun-speed", 238, "--observers", "solar_circle"]
    assert command("speeds", *halos, *sun, "--out", "out")[0] == 0
    old, new = (xr.load_dataset(folder / "speeds.nc") for folder in (RELEASE, tmp_path / "out"))
    assert_keeps_its_layout(old, new)
    assert new["eta"].sel(v_min=old["v_min"]).values == approx(old["eta"].values)
    for name in ("density", "eta", "speed_lab"):
        assert (tmp_path / f"out/speeds_{name}.txt").exists()


@pytest.mark.parametrize("path", STORED, ids=str)
def test_what_the_release_stored_opens_whole(path):
    with open_dataset(RELEASE / path) as opened:
        loaded = opened.load()
    xr.testing.assert_identical(loaded, xr.load_dataset(RELEASE / path, decode_timedelta=False))


def test_the_release_s_config_over_the_release_s_results(tmp_path):
    """Its results are rebuilt, and each keeps every variable, with its dimensions and units."""
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    shutil.copy(SNAPSHOT, tmp_path)
    results = [path for path in STORED if path.parts[0] == "results"]
    Workspace(tmp_path).run(*map(str, results))
    for path in results:
        assert (tmp_path / path).read_bytes() != (RELEASE / path).read_bytes(), path
        assert_keeps_its_layout(*(xr.load_dataset(folder / path) for folder in (RELEASE, tmp_path)))


def test_its_results_are_out_of_date_however_new_their_files_are(tmp_path):
    """Only the NetCDF files are there, and not the tables that the same jobs wrote."""
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True, copy_function=shutil.copy)
    shutil.copy(SNAPSHOT, tmp_path)
    planned = Workspace(tmp_path).planned(
        "results/milky_way/crystal.nc", "results/halos/small/detectors.nc"
    )
    assert {"milky_way_searches", "laboratories"} <= planned
