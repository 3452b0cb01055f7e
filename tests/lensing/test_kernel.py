"""The compiled kernel against a plain pass over every particle."""

import os
import subprocess
import sys

import numpy as np
import xarray as xr
from helpers import grid_lines, plain_sums, smooth_halo
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial.transform import Rotation

from halolens.geometry import SightLines, Target
from halolens.halo import Halo
from halolens.lensing.experiments import join_batches, run_experiments
from halolens.lensing.lenses import Lenses
from halolens.lensing.measure import measure


def awkward_halo(random, lines):
    """A cloud, and particles hugging each surface, the observer and the cone's far end."""
    target = lines.target
    clouds = [random.normal(size=(3000, 3)) * target.reach * random.uniform(0.1, 0.6)]
    for observer, basis in zip(lines.observer, lines.bases, strict=True):
        ends = target.cutoff * 10 ** random.uniform(-5, -1, 120)
        z = np.concatenate(
            [ends[:60], target.cutoff - ends[60:], random.uniform(0, target.cutoff, 120)]
        )
        radius = np.where(random.random(240) < 0.5, target.cone_radius(z), target.tube_radius(z))
        radius *= 1 + random.choice([-1, 1], 240) * 10 ** random.uniform(-7, 0, 240)
        turn = random.uniform(0, 2 * np.pi, 240)
        clouds.append(
            observer + np.column_stack([radius * np.cos(turn), radius * np.sin(turn), z]) @ basis
        )
    position = np.vstack(clouds)
    return Halo(
        position, random.normal(0, 150, position.shape), 10 ** random.uniform(5, 7, len(position))
    )


@given(st.integers(0, 2**32))
def test_equals_a_plain_sum_on_random_halos_and_geometries(seed):
    random = np.random.default_rng(seed)
    distance = 10 ** random.uniform(0.7, 2.9)
    moving = random.random() < 0.5
    target = Target(
        random.uniform(0, 360),
        random.uniform(-90, 90),
        distance,
        distance * 10 ** random.uniform(-2, -0.3),
        distance * random.choice([1, random.uniform(0.1, 1)]),
        random.uniform(2, 20),
        tuple(moving * random.normal(0, 200, 3)),
        tuple(moving * random.normal(0, 200, 3)),
    )
    lenses = Lenses(10 ** random.uniform(-3, 2), random.uniform(0.5, 2))
    lines = SightLines(target, Rotation.random(4, rng=random).as_matrix())
    halo = awkward_halo(random, lines)
    measured = measure(halo, lines, lenses)
    for i in range(len(lines)):
        plain, ours = (
            plain_sums(halo, lines, i, lenses.mass, lenses.threshold),
            measured.isel(experiment=i),
        )
        assert (ours["n_cone"], ours["n_tube"]) == (plain["n_cone"], plain["n_tube"])
        for name in ("tau", "event_rate", "v_infinity"):
            assert float(ours[name]) == approx(plain[name], rel=1e-5, abs=0)
        assert float(ours["event_rate_noise"]) == approx(
            np.linalg.norm(plain["terms"]), rel=1e-5, abs=0
        )
        assert float(ours["mean_duration"]) == approx(
            np.average(plain["days"], weights=plain["terms"]), rel=1e-5
        )
        edges = lenses.duration_edges
        histogram = np.histogram(
            plain["days"].clip(edges[0], edges[-1]), edges, weights=plain["terms"]
        )[0]
        np.testing.assert_allclose(ours["rate_distribution"] * np.diff(edges), histogram, rtol=1e-4)


def test_sight_lines_along_the_grid_axes_through_a_dense_halo():
    halo = smooth_halo(count=300_000)
    for longitude, latitude in ((0, 0), (90, 0), (0, 90), (180, 0)):
        lines = SightLines(Target(longitude, latitude, 40, 6), np.eye(3)[None])
        ours, plain = measure(halo, lines, Lenses()).squeeze(), plain_sums(halo, lines, 0)
        assert (ours["n_cone"], ours["n_tube"]) == (plain["n_cone"], plain["n_tube"])
        assert float(ours["event_rate"]) == approx(plain["event_rate"], rel=1e-6, abs=0)


def test_empty_volumes_measure_zero():
    halo = Halo([[500.0, 0, 0]], [[0.0, 0, 0]], 1e6)
    measured = measure(halo, grid_lines(2), Lenses())
    assert not measured["tau"].any()
    assert measured["v_infinity"].isnull().all()


def test_threads_and_batches_change_no_bit():
    halo = smooth_halo()
    arguments = halo, np.eye(3), Target(), Lenses(), 11
    whole = run_experiments(*arguments, threads=1)
    parts = [run_experiments(*arguments, part=slice(i, i + 500), threads=3) for i in (0, 500, 1000)]
    xr.testing.assert_identical(join_batches(parts), whole)


def test_a_processor_without_avx2_finds_the_same(tmp_path):
    code = (
        "from helpers import *; from halolens.lensing.measure import measure\n"
        "print(*measure(smooth_halo(), grid_lines(2), Lenses())['event_rate'].values)"
    )
    environment = os.environ | {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CACHE_DIR": str(tmp_path),
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    output = subprocess.check_output([sys.executable, "-c", code], env=environment)
    native = measure(smooth_halo(), grid_lines(2), Lenses())["event_rate"]
    np.testing.assert_allclose(np.array(output.split(), float), native, rtol=1e-6)
