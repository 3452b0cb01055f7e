"""The public names, result files, and the command line's quick commands."""

import resource

import astropy.units as u
import numpy as np
import pytest
import snapshot_files as files
import xarray as xr
import yaml
from pytest import approx

import halolens
from halolens import InputError, storage
from halolens.numerics.compiling import compiled
from halolens.pipeline.loading import load_settings

pytestmark = pytest.mark.filterwarnings("ignore::halolens.HalolensWarning")


def test_arrays_quantities_and_pynbody_agree():
    import pynbody

    position, velocity, mass = files.galaxy()
    bare = halolens.halo_from_arrays(position, velocity, mass)
    snapshot = pynbody.new(dm=len(mass))
    for name, values, unit in (
        ("pos", position / 1e3, "Mpc"),
        ("vel", velocity, "km s^-1"),
        ("mass", mass / 1e10, "1e10 Msol"),
    ):
        snapshot[name] = pynbody.array.SimArray(values, unit)
    quantities = position * 1e3 * u.pc, velocity * 1e3 * u.m / u.s, (mass[0] * u.Msun).to("kg")
    for halo in (halolens.read_snapshot(snapshot), halolens.halo_from_arrays(*quantities)):
        assert halo.position == approx(bare.position, abs=1e-6)
        assert halo.velocity == approx(bare.velocity, abs=1e-6)
        assert halo.mass == approx(bare.mass)
    with pytest.raises(InputError, match="position is in 's'"):
        halolens.halo_from_arrays(position * u.s, velocity, mass)
    with pytest.raises(InputError, match="has shape"):
        halolens.halo_from_arrays(position.T, velocity, mass)
    with pytest.raises(InputError, match="`center` is not an option"):
        halolens.halo_from_arrays(position, velocity, mass, center=[0, 0, 0])


def test_a_halo_s_speeds_may_carry_units():
    position, velocity, mass = files.galaxy()
    halo = halolens.Halo(position, velocity, mass, circular_speed=233e3 * u.m / u.s)
    assert halo.circular_speed == approx(233)
    assert np.isfinite(halolens.limit("lz-2024", halo, masses=[100])["factor"].item())


def test_analyse_scales_with_lens_mass_and_threshold():
    halo = halolens.halo_from_arrays(*files.galaxy())
    plain = halolens.analyse(halo, steps=2)
    other = halolens.analyse(halo, steps=2, lens_mass=4 * u.Msun, threshold=3)
    for name, factor in {"tau": 9, "event_rate": 1.5}.items():
        for form in (name, f"{name}_predicted"):
            np.testing.assert_allclose(other[form], factor * plain[form], rtol=1e-5)
    assert plain["tau_predicted"].dims == ("model", "experiment")


def test_a_failed_write_keeps_the_old_file_and_an_open_one_survives(tmp_path):
    path = tmp_path / "result.nc"

    def numbers(values):
        return xr.Dataset({"n": storage.variable("i", values, "1", "numbers")})

    storage.write_dataset(numbers([1, 2]), path)
    with storage.open_dataset(path) as held_open:
        with pytest.raises(ValueError, match="infer dtype"):
            storage.write_dataset(numbers(np.array([1, "two"], dtype=object)), path)
        assert list(tmp_path.iterdir()) == [path]
        storage.write_dataset(numbers([3, 4]), path)
        assert held_open["n"].values.tolist() == [1, 2]
    assert storage.open_dataset(path)["n"].values.tolist() == [3, 4]


def test_a_later_format_is_refused(tmp_path):
    xr.Dataset(attrs={"format_version": storage.FORMAT_VERSION + 1}).to_netcdf(tmp_path / "new.nc")
    with pytest.raises(InputError, match="Upgrade halolens"):
        storage.open_dataset(tmp_path / "new.nc")


def test_init_inspect_and_paste(command, tmp_path):
    assert command("init")[0] == 0
    status, printed, _ = command("inspect", files.gadget_hdf5(tmp_path / "snap 7.hdf5"))
    assert status == 0
    for words in ("Gadget-family HDF5", "1: 8,000", "a = 0.5", "UnitLength_in_cm", "complete to"):
        assert words in printed
    with (tmp_path / "halolens.yaml").open("a") as config:
        config.write(printed[printed.index("# Paste") :])
    assert load_settings().halos["snap_7"].source == str(tmp_path / "snap 7.hdf5")
    status, _, errors = command("init")
    assert status == 2 and "exists already" in errors
    assert load_settings().analyse == ["snap_7"]


def test_inspect_marks_a_guess_and_leaves_a_blank(command, tmp_path):
    position, velocity, _ = files.galaxy()
    near = np.linalg.norm(position, axis=1) < 30
    np.savez("bare.npz", pos=position[near], vel=velocity[near])
    printed = command("inspect", "bare.npz")[1]
    entry = yaml.safe_load(printed[printed.index("# Paste") :])["halos"]["bare"]
    assert (entry["particle_mass"], entry["targets"]) == ("FILL_IN", [])
    assert "GUESS" in printed


def test_inspect_refuses_in_one_line(command):
    status, printed, errors = command("inspect", "absent.hdf5")
    assert (status, printed, errors.count("\n")) == (2, "", 1)
    assert "absent.hdf5 does not exist" in errors


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda halo: halolens.analyse(halo, "smx"), "Did you mean `smc`"),
        (lambda halo: halolens.analyse(halo, steps="many"), "`steps`"),
        (lambda halo: halolens.analyse(halo, lens_mass=3 * u.kpc), "lens_mass"),
        (lambda halo: halolens.analyse(halo, fit_region=50), "`fit_region`"),
        (lambda halo: halolens.analyse(halo.position), "not a Halo"),
        (lambda halo: halolens.analyse(halo, observers="circle"), "solar_circle"),
        (lambda halo: halolens.run_survey(halo, "ogle"), "no built-in survey"),
        (lambda halo: halolens.read_snapshot("reference-16gyr", units="kpc"), "`units`"),
        (lambda halo: halolens.read_snapshot(7), "neither a path"),
    ],
)
def test_bad_arguments_get_one_message(call, message):
    with pytest.raises(InputError, match=message):
        call(halolens.Halo(*files.galaxy()))


def test_a_full_disk_is_named(tmp_path):
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    large = xr.Dataset({"n": storage.variable("i", np.arange(10**6), "1", "numbers")})
    resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, hard))
    try:
        with pytest.raises(InputError, match="disk is full"):
            storage.write_dataset(large, tmp_path / "large.nc")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
    assert not list(tmp_path.iterdir())


def test_compiling_needs_no_cache():
    """A function with no file has nowhere to keep one, like a read-only install with no home."""
    names = {}
    exec("def double(x):\n    return 2 * x", names)
    assert compiled()(names["double"])(4) == 8


def test_run_has_a_help_of_its_own(command):
    status, printed, _ = command("run", "--help")
    assert status == 0 and len(printed.splitlines()) < 40
    assert all(f"\n  {name} " in printed for name in ("milky_way", "paper", "surveys", "detectors"))


def test_changing_a_shipped_halo_changes_no_later_limit():
    before = halolens.limit("ogle-lmc", masses=[1])
    halolens.milky_way()[0].mass[:] *= 2
    xr.testing.assert_identical(halolens.limit("ogle-lmc", masses=[1]), before)
