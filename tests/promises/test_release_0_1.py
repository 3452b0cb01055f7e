"""What was written against release 0.1.0, and what it stored, still works.

`release_0.1.0/` holds what that release made of `halo.npz`, with the `halolens.yaml` beside it.
Neither these files nor the calls below may be edited to suit a later release.
"""

import pickle
import shutil
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
import xarray as xr
from pytest import approx
from workspace import Workspace

import halolens
from halolens.storage import open_dataset

RELEASE = Path(__file__).parent / "release_0.1.0"
STORED = sorted(RELEASE.rglob("*.nc"))
UNITS = {"length": "kpc", "velocity": "km/s", "mass": "Msun"}
pytestmark = pytest.mark.filterwarnings("ignore::halolens.HalolensWarning")


def test_a_script_written_against_the_release():
    arrays = np.load(RELEASE / "halo.npz")
    halo = halolens.read_snapshot(
        RELEASE / "halo.npz",
        units=UNITS,
        particle_mass=None,
        particle_types=None,
        columns=None,
        centre=None,
        refine_centre=True,
        bulk_velocity=None,
        disc_axis=[0, 0, 1],
        keep_radius=500,
    )
    again = halolens.halo_from_arrays(halo.position * u.kpc, halo.velocity, halo.mass)
    assert len(again) == len(halolens.Halo(halo.position, halo.velocity, halo.mass, 60.0))
    assert len(halo) == len(arrays[arrays.files[0]])
    target = halolens.Target(longitude=281, latitude=-32.8, distance=50 * u.kpc, radius=4)
    result = halolens.analyse(
        halo,
        target,
        steps=2,
        lens_mass=1.0,
        threshold=1.0,
        observers="sphere",
        fit_region=(8.5, 50),
        threads=1,
    )
    measured, predicted = (
        xr.load_dataset(RELEASE / f"lmc/{n}.nc") for n in ("experiments", "predictions")
    )
    assert result["tau"].values == approx(measured["tau"].values, rel=1e-3)
    assert result["tau_predicted"][0].values == approx(predicted["tau"][0].values, rel=1e-3)
    assert {*measured.variables, *predicted.variables} <= set(result.variables)
    with pytest.raises(halolens.InputError):
        halolens.read_snapshot("absent.hdf5")


def test_what_the_release_pickled_loads():
    objects = pickle.loads((RELEASE / "objects.pickle").read_bytes())
    halo = objects["halo"]
    assert (len(halo), halo.complete_radius, halo.circular_speed) == (25, 60, None)
    assert halo.radius == approx(np.linalg.norm(halo.position, axis=1))
    assert objects["target"] == halolens.Target(10, 20, 300, 9, 100)
    assert objects["default_target"] == halolens.Target()
    assert isinstance(objects["error"], halolens.InputError)
    assert isinstance(objects["warning"], halolens.HalolensWarning)


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_what_the_release_stored_opens_whole(path):
    with open_dataset(path) as opened:
        loaded = opened.load()
    xr.testing.assert_identical(loaded, xr.load_dataset(path, decode_timedelta=False))


def test_stored_particles_and_detectors_are_still_of_use():
    stored = xr.load_dataset(RELEASE / "particles.nc")
    halo = halolens.read_snapshot(RELEASE / "particles.nc")
    np.testing.assert_array_equal(halo.position, stored["position"])
    handed = halolens.WimpratesHalo(xr.load_dataset(RELEASE / "detectors.nc"), observer="pooled")
    assert handed.rho_dm > 0


def test_the_release_s_config_over_the_release_s_results(tmp_path):
    """Its results are rebuilt, and each keeps every variable, with its dimensions and units."""
    for name in ("halo.npz", "halolens.yaml"):
        shutil.copy(RELEASE / name, tmp_path)
    folder = Path("results/halos/small")
    shutil.copytree(RELEASE, tmp_path / folder)
    Workspace(tmp_path).run(*(str(folder / path.relative_to(RELEASE)) for path in STORED))
    for path in STORED:
        old, new = map(xr.load_dataset, (path, tmp_path / folder / path.relative_to(RELEASE)))
        assert new.attrs["halolens_version"] != old.attrs["halolens_version"]
        assert old.attrs.keys() <= new.attrs.keys()
        for name, values in old.variables.items():
            assert (new[name].dims, new[name].units) == (values.dims, values.attrs["units"])
