"""The shipped Milky Ways are what their page says they are."""

import json
import re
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
from halolens.report.searches import suite_lacks
from halolens.settings.bundle import milky_way_files
from halolens.simulation.analogues import Vitals, faults, recipe, satellite_mass
from halolens.targets import make_target


@pytest.fixture(scope="module")
def seeds():
    return pd.read_csv(ROOT / "resources/milky_way/seeds.csv", keep_default_na=False)


def test_seeds_were_taken_in_order_and_judged_by_the_rules(seeds):
    assert seeds["seed"].tolist() == list(range(1, len(seeds) + 1))
    for row in seeds.itertuples():
        found = faults(Vitals(*(getattr(row, name) for name in Vitals._fields)), row.last_run)
        assert "; ".join(found) == row.dropped_for
        assert bool(row.halo) == (row.last_run == "full" and not found)


def test_each_halo_is_whole_and_like_the_galaxy(seeds):
    files, kept = milky_way_files(), seeds[seeds["halo"] != ""]
    assert len(files) == 16 and sum(path.stat().st_size for path in files) < 30e6
    for path, halo, row in zip(files, halolens.milky_way(), kept.itertuples(), strict=True):
        with xr.open_dataset(path) as stored:
            settings, galaxy = json.loads(stored.attrs["settings"]), float(stored["galaxy_mass"])
        assert settings | {"keep_radius": 260} == recipe(row.seed).model_dump(mode="json")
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


def test_the_caveat_on_time_steps_has_the_measured_changes(seeds):
    runs = pd.read_csv(ROOT / "resources/milky_way/steps.csv")
    shipped, halved = runs[runs["steps"] == "as shipped"], runs[runs["steps"] == "halved"]
    first = seeds[seeds["halo"] != ""][: len(shipped)]
    assert shipped["seed"].tolist() == halved["seed"].tolist() == first["seed"].tolist()
    speeds = shipped["circular speed at 8.2 kpc [km/s]"]
    assert speeds.tolist() == approx(first["circular_speed"].tolist(), rel=1e-3)
    readme = " ".join((ROOT / "README.md").read_text("utf-8").split())
    for search, column in (("OGLE", "OGLE's factor at 1 Msun"), ("LZ", "LZ's factor at 40 GeV")):
        fall = round(100 * np.mean(1 - halved[column].values / shipped[column].values))
        assert f"-{fall}% for {search}" in suite_lacks()
        assert re.search(rf"{search}'s (factor )?by {fall}%", readme)
