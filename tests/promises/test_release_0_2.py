"""What was written against release 0.2.0, and what it stored, still works.

`release_0.2.0/` holds a program and a config, and what that release made of them and of 0.1.0's
`halo.npz`. None of it may be edited to suit a later release.
"""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr
from pytest import approx
from workspace import Workspace

import halolens
from halolens.simulation.state import State
from halolens.storage import open_dataset

RELEASE = Path(__file__).parent / "release_0.2.0"
SNAPSHOT = RELEASE.with_name("release_0.1.0") / "halo.npz"
STORED = sorted(path.relative_to(RELEASE) for path in RELEASE.rglob("*.nc"))


def test_the_release_s_program_gives_its_numbers():
    command = [sys.executable, "-W", "ignore", RELEASE / "program.py", SNAPSHOT]
    found = json.loads(subprocess.check_output(command))
    for name, value in json.loads((RELEASE / "program.json").read_text()).items():
        assert found[name] == approx(value, rel=0.02), name


def test_the_release_s_flags(command, tmp_path):
    (tmp_path / "curve.txt").write_text("0.1 0.003\n1 0.006\n")
    reading = ["--length-unit", "kpc", "--velocity-unit", "km/s", "--mass-unit", "Msun"]
    curve = ["--curve", "curve.txt", "--curve-mass-unit", "Msun", "--curve-column", 2]
    others = ["--masses", 0.1, 1, "--observers", "sphere", "--out", "out"]
    assert command("limit", "ogle-lmc", "--halo", SNAPSHOT, *reading, *curve, *others)[0] == 0
    assert (tmp_path / "out/curve_band.txt").exists()


@pytest.mark.parametrize("path", STORED, ids=str)
def test_what_the_release_stored_opens_whole(path):
    with open_dataset(RELEASE / path) as opened:
        loaded = opened.load()
    xr.testing.assert_identical(loaded, xr.load_dataset(RELEASE / path, decode_timedelta=False))


def test_its_grown_halo_its_state_and_its_pickle_are_still_of_use():
    run = RELEASE / "results/simulations/tiny"
    stored = xr.load_dataset(run / "full/halo_5Gyr.nc")
    halo = halolens.read_snapshot(run / "full/halo_5Gyr.nc")
    assert (len(halo), halo.circular_speed) == (stored.sizes["particle"], stored["circular_speed"])
    assert State.from_dataset(xr.load_dataset(run / "scout/state_5Gyr.nc")).galaxy is not None
    pickled = pickle.loads((RELEASE / "halo.pickle").read_bytes())
    assert (pickled.circular_speed, pickled.ring) == (230, None)


def test_the_release_s_config_over_the_release_s_results(tmp_path):
    """Its results are rebuilt, and each keeps every variable, with its dimensions and units."""
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    shutil.copy(SNAPSHOT, tmp_path)
    Workspace(tmp_path).run(*map(str, STORED))
    for path in STORED:
        old, new = (xr.load_dataset(folder / path) for folder in (RELEASE, tmp_path))
        assert new.attrs["halolens_version"] != old.attrs["halolens_version"], path
        assert old.attrs.keys() <= new.attrs.keys(), path
        for name, values in old.variables.items():
            assert (new[name].dims, new[name].units) == (values.dims, values.attrs["units"])
