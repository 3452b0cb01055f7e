import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from helpers import grid_lines, smooth_halo
from pytest import approx
from scipy import fft
from scipy.integrate import quad

from halolens.lensing.lenses import Lenses
from halolens.lensing.measure import measure
from halolens.simulation import field, initial
from halolens.simulation.checkpoints import evolve_with_checkpoints
from halolens.simulation.cosmology import GYR, Cosmology
from halolens.simulation.evolve import Integrator
from halolens.simulation.extract import pack
from halolens.simulation.galaxy import Galaxy
from halolens.simulation.gravity import gravity
from halolens.simulation.state import GalaxyState, State
from halolens.simulation.tree import Opening
from halolens.storage import read_halo, write_dataset
from halolens.units import G

pytestmark = pytest.mark.xdist_group("simulation")

MATTER_ONLY, WITH_LAMBDA = Cosmology(), Cosmology(0.3, 0.7, 0.8)


def plummer(count=3000, seed=0):
    """A Plummer sphere of 1e11 Msun and 10 kpc, with its isotropic velocity dispersion."""
    random = np.random.default_rng(seed)
    radius = 10 / np.sqrt(random.uniform(0, 0.98, count) ** (-2 / 3) - 1)
    direction = random.normal(size=(count, 3))
    position = direction * (radius / np.linalg.norm(direction, axis=1))[:, None]
    sigma = np.sqrt(G * 1e11 / 6 / np.hypot(radius, 10))[:, None]
    mass = np.full(count, 1e11 / count)
    return State(8 * GYR, position, sigma * random.normal(size=(count, 3)), mass, np.arange(count))


def run(integrator, state, until):
    for _ in integrator.steps(state, until):
        pass
    return state


def test_forces_against_direct_summation():
    position, random = plummer(4000).position, np.random.default_rng(1)
    mass = random.choice([1e6, 8e6], 4000)
    softening = 0.3 * np.cbrt(mass / 1e6)
    offset = position - position[:300, None]
    inverse = ((offset**2).sum(axis=2) + (softening**2 + softening[:300, None] ** 2) / 2) ** -0.5
    np.fill_diagonal(inverse, 0)
    exact = G * np.einsum("ij,ijk->ik", mass * inverse**3, offset)
    for angle, allowed in ((0.01, 1e-5), (0.7, 0.01)):
        acceleration, potential = gravity(position, mass, softening, Opening(angle))
        error = np.linalg.norm(acceleration[:300] - exact, axis=1) / np.linalg.norm(exact, axis=1)
        assert np.sqrt(np.mean(error**2)) < allowed
        np.testing.assert_allclose(potential[:300], -G * inverse @ mass, rtol=allowed)


@pytest.mark.parametrize("cosmology", [MATTER_ONLY, WITH_LAMBDA])
def test_cosmology_against_astropy(cosmology):
    other = FlatLambdaCDM(100 * cosmology.h, cosmology.omega_matter)
    assert cosmology.age(0.4) / GYR == approx(other.age(1.5).value, rel=1e-6)
    assert cosmology.scale_factor(cosmology.age(0.4)) == approx(0.4)

    def growth(a):
        return other.efunc(1 / a - 1) * quad(lambda x: (x * other.efunc(1 / x - 1)) ** -3, 0, a)[0]

    assert cosmology.growth(0.4) == approx(growth(0.4) / growth(1))


def test_the_field_s_power_spectrum_and_sigma_8():
    grid = field.Grid(96, 3000.0)
    density = grid.to_cells(field.draw_modes(grid, MATTER_ONLY, 0))
    modes, k = fft.rfftn(density, norm="forward"), grid.wave_number()
    for low in (1e-4, 3e-4, 6e-4):
        shell = (k > low) & (k < 1.5 * low)
        ratio = np.abs(modes[shell]) ** 2 * (96 * 3000) ** 3 / MATTER_ONLY.power(k[shell])
        assert ratio.mean() == approx(1, abs=4 / np.sqrt(shell.sum()))
    x = np.maximum(k * 16_000, 1e-3)
    smoothed = fft.irfftn(modes * 3 * (np.sin(x) - x * np.cos(x)) / x**3, norm="forward")
    assert smoothed.std() == approx(0.7, rel=0.05)


def test_the_constraints_hold_in_real_space():
    grid, peak = field.Grid(96, 100.0), [(700, 8.5), (1200, 5.8), (1900, 2.5), (3000, 0.6)]
    modes = field.draw_modes(grid, MATTER_ONLY, 3, peak, [500, 1000])
    density, place = grid.to_cells(modes), (np.indices((96,) * 3) - 47.5) * 100
    radius = np.linalg.norm(place, axis=0)
    assert [density[radius < r].mean() for r, _ in peak] == approx(
        [value for _, value in peak], abs=0.1
    )
    weight = np.exp(-0.5 * (radius / 500) ** 2)
    assert (place / 500 * weight * density).sum(axis=(1, 2, 3)) / weight.sum() == approx(
        0, abs=1e-6
    )
    inflow = (np.moveaxis(field.displacement(grid, modes), -1, 0) * place).sum(axis=0)
    assert inflow[np.abs(radius - 1900) < 50].mean() / 1900**2 == approx(-2.5 / 3, rel=0.02)


@pytest.mark.parametrize("cosmology", [MATTER_ONLY, WITH_LAMBDA])
def test_linear_growth(cosmology):
    grid = initial.grid_for(32, 1e10, cosmology)
    place = np.moveaxis(np.indices((32,) * 3) - 15.5, 0, -1) * grid.cell
    # The gradient of a lopsided bump, which has died away well inside the sphere's edge.
    size = 4.5 * grid.cell
    shift = (
        0.04
        * size
        * ([1, 0, 0] - place * place[..., :1] / size**2)
        * np.exp(-(place**2).sum(-1) / (2 * size**2))[..., None]
    )
    merging = initial.uniform_merging(grid, 1)
    moved, calm = (initial.zeldovich(grid, s, merging, cosmology, 0.2) for s in (shift, 0 * shift))
    first = (moved.position - calm.position) / 0.2
    integrator = Integrator(cosmology, 0.3 * grid.cell, 1.0, 1000, 1000, 0.5, threads=1)
    ends = []
    for state in (moved, calm):
        state.block = np.arange(len(state.mass))
        run(integrator, state, cosmology.age(0.6))
        ends.append(state.position[np.argsort(state.block)] / 0.6)
    gain = ((ends[0] - ends[1]) * first).sum() / (first**2).sum()
    assert gain == approx(cosmology.growth(0.6) / cosmology.growth(0.2), rel=0.04)


def test_stronger_fluctuations_give_the_same_halo_sooner():
    """With Ω = 1, dividing the amplitude by s multiplies lengths by s and times by s^(3/2)."""
    grid, ends = initial.grid_for(32, 2e9, MATTER_ONLY), []
    for s in (1.0, 0.9):
        cosmology = Cosmology(sigma_8=0.7 / s)
        modes = field.draw_modes(grid, cosmology, 5, [(1200, 5.8 / s)], [1000])
        merging = initial.uniform_merging(grid, 4)
        state = initial.zeldovich(grid, field.displacement(grid, modes), merging, cosmology, s / 60)
        state.block = np.arange(len(state.mass))
        steps = 62.5 * s**1.5, 3.9 * s**1.5
        run(
            Integrator(cosmology, 30 * s, 0.25 * s, *steps, 0.01, threads=1),
            state,
            3 * GYR * s**1.5,
        )
        order = np.argsort(state.block)
        ends.append([state.position[order] / s, state.velocity[order] * np.sqrt(s)])
    np.testing.assert_allclose(*ends, atol=0.5)


def test_a_top_hat_collapses_on_time():
    """It follows the cycloid r = r₀ (1 − cos θ), t = t₀ (θ − sin θ), from θ = 2 to 2π."""
    lattice = np.indices((15,) * 3).reshape(3, -1).T - 7.0
    lattice = lattice[np.linalg.norm(lattice, axis=1) < 7.2]
    edge = (3 * len(lattice) / (4 * np.pi)) ** (1 / 3)
    collapse, half_radius, angle = 12 * GYR, 400.0, 2.0
    scale = collapse / (2 * np.pi)
    state = State(
        scale * (angle - np.sin(angle)),
        lattice / edge * half_radius * (1 - np.cos(angle)),
        lattice / edge * half_radius / scale * np.sin(angle) / (1 - np.cos(angle)),
        np.full(len(lattice), half_radius**3 / (G * scale**2) / len(lattice)),
        np.arange(len(lattice)),
    )
    steps = Integrator(MATTER_ONLY, 20, comoving_until=0.01, threads=1).steps(state, 1.2 * collapse)
    time, size = np.transpose([(s.time, s.position.std()) for s in steps])
    assert time[size[: size.argmin()].argmax()] == approx(collapse / 2, rel=0.04)
    assert time[size.argmin()] == approx(collapse, rel=0.04)


@pytest.mark.parametrize(("longest_step", "drift"), [(3.9, 5e-4), (62.5, 1e-2)])
def test_energy_is_held_in_an_isolated_halo(longest_step, drift):
    """Over 1 Gyr. Equal steps are symplectic; block steps heat so coarse a halo a little."""
    integrator, state = Integrator(MATTER_ONLY, longest_step=longest_step, threads=1), plummer()
    before = sum(integrator.energy(state))
    assert before == approx(-3 * np.pi / 64 * G * 1e22 / 10, rel=0.1)
    run(integrator, state, 9 * GYR)
    assert sum(integrator.energy(state)) == approx(before, rel=drift)
    assert state.energy_error < drift


@pytest.mark.parametrize("galaxy", [None, Galaxy(2e10, 8.1 * GYR, 8.4 * GYR)])
def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path, galaxy):
    class Interrupted(Integrator):
        def steps(self, state, until):
            for count, step in enumerate(super().steps(state, until)):
                yield step
                if count == 3:
                    raise KeyboardInterrupt

    checkpoint, until = tmp_path / "checkpoint", 8.6 * GYR
    unbroken = run(Integrator(MATTER_ONLY, threads=1, galaxy=galaxy), plummer(), until)
    with pytest.raises(KeyboardInterrupt):
        evolve_with_checkpoints(
            Interrupted(MATTER_ONLY, galaxy=galaxy), plummer(), until, checkpoint, "a", 0
        )
    integrator = Integrator(MATTER_ONLY, threads=2, galaxy=galaxy)
    resumed = evolve_with_checkpoints(integrator, plummer(seed=9), until, checkpoint, "a", 1e9)
    np.testing.assert_array_equal(resumed.position, unbroken.position)
    np.testing.assert_array_equal(resumed.velocity, unbroken.velocity)
    other = evolve_with_checkpoints(integrator, plummer(seed=9), until, checkpoint, "b", 1e9)
    assert not np.array_equal(other.position, unbroken.position)


def test_packing_changes_far_less_than_shot_noise(tmp_path):
    halo = smooth_halo(count=300_000, outer=460)
    write_dataset(pack(halo), tmp_path / "packed.nc")
    exact, packed = (
        measure(h, grid_lines(8), Lenses()) for h in (halo, read_halo(tmp_path / "packed.nc"))
    )
    for name in ("tau", "event_rate"):
        change = (packed[name] - exact[name]) / exact[f"{name}_noise"]
        assert np.sqrt((change**2).mean()) < 0.2


def test_the_galaxy_s_force_is_the_gradient_of_its_potential():
    galaxy, axis = Galaxy(6e10, 0, 1), np.array([0.6, 0, 0.8])
    points = np.random.default_rng(0).normal(size=(200, 3)) * np.geomspace(0.1, 100, 200)[:, None]
    slopes = [
        (galaxy.potential(points + step, axis) - galaxy.potential(points - step, axis)) / 2e-4
        for step in 1e-4 * np.eye(3)
    ]
    np.testing.assert_allclose(galaxy.field(points, axis), -np.transpose(slopes), 1e-5, 1e-16)
    disc, bulge = 5 / 6 / (8.2**2 + 3.7**2) ** 1.5, 1 / 6 / (8.2**2 + 0.8**2) ** 1.5
    assert galaxy.circular_speed(8.2) == approx(8.2 * np.sqrt(G * 6e10 * (disc + bulge)))
    assert galaxy.mass_inside(1e4) == approx(6e10, rel=1e-3)


def test_momentum_is_kept_between_galaxy_and_halo():
    """The galaxy is thrown through the halo, and hands it most of its momentum."""
    galaxy, state = Galaxy(3e10, 1 * GYR, 2 * GYR), plummer(1500)
    state.galaxy = GalaxyState(np.array([5.0, 0, 0]), np.array([0, 90.0, 0]), np.eye(3)[2])
    own = galaxy.mass * state.galaxy.velocity
    before = state.mass @ state.velocity + own
    run(Integrator(MATTER_ONLY, opening_angle=0.3, galaxy=galaxy, threads=1), state, 9 * GYR)
    left = galaxy.mass * state.galaxy.velocity
    assert np.linalg.norm(left - own) > 0.5 * np.linalg.norm(own)
    assert state.mass @ state.velocity + left == approx(before, abs=0.01 * np.linalg.norm(own))


def test_a_slowly_grown_sphere_contracts_a_halo_adiabatically():
    """Circular orbits keep r M(<r) (Blumenthal et al. 1986). Fewer particles would scatter them."""
    state, random = plummer(12_000), np.random.default_rng(2)
    state.position[6000:] = -state.position[:6000]  # or the centre would wander
    radius = np.linalg.norm(state.position, axis=1)
    inside = state.mass[0] * radius.argsort().argsort()
    along = np.cross(state.position, np.tile(random.normal(size=(6000, 3)), (2, 1)))
    speed = np.sqrt(G * inside / radius) / np.linalg.norm(along, axis=1)
    state.velocity = along * speed[:, None]
    galaxy = Galaxy(5e10, 8 * GYR, 10.5 * GYR, disc_share=0, bulge_radius=5)
    state.galaxy = GalaxyState(np.zeros(3), np.zeros(3), np.eye(3)[2])
    # So soft a galaxy needs no short steps.
    run(Integrator(MATTER_ONLY, 0.5, shortest_step=7.8, galaxy=galaxy, threads=1), state, 11 * GYR)
    shares = np.array([0.3, 0.5, 0.7])
    first = np.quantile(radius, shares)
    last = np.quantile(np.linalg.norm(state.position - state.galaxy.position, axis=1), shares)
    added = galaxy.mass * last**3 / (last**2 + 25) ** 1.5
    assert (last < 0.75 * first).all()
    assert last * (1e11 * shares + added) == approx(first * 1e11 * shares, rel=0.05)
