"""The shipped Milky Ways are what their page says they are."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, smooth_halo, with_particles
from pytest import approx

import halolens
from halolens.models.structure import virial_radius_and_mass
from halolens.pipeline.loading import default_settings
from halolens.settings.bundle import milky_way_files
from halolens.simulation.analogues import satellite_mass
from halolens.targets import make_target


@pytest.fixture(scope="module")
def seeds():
    return pd.read_csv(ROOT / "resources/milky_way/seeds.csv", keep_default_na=False)


def test_each_halo_is_whole_and_like_the_galaxy(seeds):
    files, kept = milky_way_files(), seeds[seeds["halo"] != ""]
    assert len(files) == 16 and sum(path.stat().st_size for path in files) < 30e6
    for path, halo, row in zip(files, halolens.milky_way(), kept.itertuples(), strict=True):
        galaxy = xr.load_dataset(path)["galaxy_mass"].item()
        assert 220 <= halo.circular_speed <= 245 and 6e10 <= galaxy <= 7.5e10
        assert halo.mass[halo.radius < 50].sum() + galaxy == approx(row.mass_in_50, rel=0.01)
        assert virial_radius_and_mass(halo)[0] < row.r200 < halo.complete_radius
        assert halo.notes["name"] == path.stem == row.halo and halo.disc_axis is not None
        with warnings.catch_warnings(action="error"):
            for target in default_settings().targets.values():
                halo.check_coarse_share(make_target(target).reach, "the sight lines")


def test_a_name_in_the_catalogue_is_the_same_halo():
    named, listed = halolens.read_snapshot("milky-way-02"), halolens.milky_way()[1]
    np.testing.assert_array_equal(named.position, listed.position)
    assert named.circular_speed == listed.circular_speed


def test_a_merging_satellite_is_weighed():
    host, random = smooth_halo(), np.random.default_rng(0)
    satellite = random.normal([0, 35, 0], 2, (round(2e10 / host.mass[0]), 3))
    assert satellite_mass(host) < 3e9
    both = with_particles(host, satellite, 0 * satellite, host.mass[0])
    assert satellite_mass(both) == approx(2e10, rel=0.1)
