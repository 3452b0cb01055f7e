import numpy as np
import pytest
from helpers import MODEL, TURN, assert_near_zero, plain_sums, smooth_halo, with_particles
from pytest import approx

from halolens.clumps.crossings import list_crossings
from halolens.clumps.finder import PhaseSpace, find_clumps, probability_of_contrast
from halolens.figures.clumps import strongest
from halolens.geometry import SightLines, Target
from halolens.halo import Halo
from halolens.lensing.experiments import run_experiments
from halolens.lensing.lenses import Lenses
from halolens.models.shape import Shape

SHAPE, REACH = Shape(50, MODEL.q1, MODEL.q2, TURN), Target().reach
COUNT = 220_000  # particles of 2.7e6 Msun, as in the paper


def crossings(halo):
    experiments = run_experiments(halo, TURN, Target(), Lenses(), 12)
    return experiments, list_crossings(halo, find_clumps(halo, SHAPE, REACH, 1), experiments)


def test_planted_clumps_are_found_in_the_tubes_that_hold_them():
    random, halo = np.random.default_rng(1), smooth_halo(count=COUNT)
    planted = []
    for radius in np.linspace(9, 46, 24):
        direction = random.normal(size=3)
        position = radius * direction / np.linalg.norm(direction) + random.normal(0, 0.5, (50, 3))
        velocity = random.normal(0, 170, 3) + random.normal(0, 10, (50, 3))
        planted.append(Halo(position, velocity, halo.mass[0]))
        halo = with_particles(halo, position, velocity, halo.mass[0])
    experiments, listed = crossings(halo)
    lines, found = SightLines.from_dataset(experiments), []
    for clump in planted:
        nearest = np.linalg.norm(
            listed["object_position"].values - clump.position.mean(axis=0), axis=1
        )
        rows = listed.isel(
            clump=(listed["object"] == nearest.argmin()).values & (nearest.min() < 1)
        )
        offset = clump.position.mean(axis=0) - lines.observer
        for i in np.flatnonzero(np.linalg.norm(np.cross(offset, lines.bases[:, 2]), axis=1) < 5):
            plain = plain_sums(clump, lines, i)
            if plain["n_tube"] > 25:
                row = rows.isel(clump=rows["experiment"].values == i)
                found.append(row.sizes["clump"] == 1)
                if found[-1]:
                    assert row["distance"].item() == approx(plain["z"].mean(), abs=0.5)
                    share = plain["event_rate"] / experiments["event_rate"].values[i]
                    assert row["event_rate_share"].item() == approx(share, rel=0.3)
    assert len(found) > 200
    assert np.mean(found) >= 0.9
    assert listed.sizes["found"] <= len(planted)
    assert float(listed["object_mass"].median()) == approx(50 * halo.mass[0], rel=0.1)
    assert f"In experiment {int(listed['experiment'][0])} " in strongest(experiments, listed)[1]


@pytest.mark.parametrize("tensor", [None, TURN.T @ np.diag([190.0, 130, 100]) ** 2 @ TURN])
def test_smooth_halos_report_none(tensor):
    runs = [crossings(smooth_halo(seed, COUNT, tensor)) for seed in range(3)]
    assert np.mean([listed["crossed_share"] for _, listed in runs]) <= 0.005
    assert "No significant clump" in strongest(*runs[0])[1]


def test_the_significance_is_calibrated_on_smooth_halos():
    levels, excess = np.array([0.003, 0.03, 0.3]), []
    for seed in range(10):
        space = PhaseSpace(smooth_halo(seed, 60_000), SHAPE, REACH, 1)
        contrast, _ = space.contrast(np.flatnonzero(space.searched)[::12], widest=np.inf)
        excess.append((probability_of_contrast(contrast)[:, None] < levels).mean(axis=0) - levels)
    assert_near_zero(excess)


def test_a_smooth_dark_disc_is_no_clump():
    random, halo = np.random.default_rng(3), smooth_halo(count=COUNT)
    radius, angle = random.gamma(2, 4, 12_000), random.uniform(0, 2 * np.pi, 12_000)
    outwards = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    position = radius[:, None] * outwards + np.outer(random.normal(0, 1, 12_000), [0, 0, 1])
    velocity = 180 * np.cross([0, 0, 1], outwards) + random.normal(0, 40, (12_000, 3))
    both = with_particles(halo, position @ TURN, velocity @ TURN, halo.mass[0])
    assert crossings(both)[1].sizes["clump"] == 0
