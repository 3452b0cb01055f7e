import warnings

import numpy as np
import pytest
from helpers import MODEL, TURN, smooth_halo, with_particles
from pytest import approx
from scipy.integrate import quad

import halolens
from halolens.errors import HalolensWarning, InputError
from halolens.halo import Halo
from halolens.models.analytic import ANALYTIC_MODELS, isothermal_halo
from halolens.models.density import NFW, PROFILES
from halolens.models.drawn import draw_halo, maxwellian
from halolens.models.fitting import fit_models
from halolens.models.local_density import local_density_by_group
from halolens.models.shape import Shape, measure_shape
from halolens.models.structure import describe_structure, virial_tensor
from halolens.models.table import models_from_dataset, models_to_dataset
from halolens.numerics.centring import find_centre
from halolens.numerics.quadrature import sphere_points
from halolens.settings.lensing import FitSettings, ShapeSettings
from halolens.units import G

pytestmark = pytest.mark.filterwarnings("ignore::halolens.errors.HalolensWarning")


@pytest.mark.parametrize("profile", PROFILES.values())
def test_every_profile(profile):
    model = profile(4e11, 12.0, 0.7, 0.4, TURN)
    assert model.density(9 * TURN * [[1], [0.7], [0.4]]) == approx(model.profile(np.full(3, 9.0)))
    shells = quad(lambda m: 4 * np.pi * 0.28 * m**2 * model.profile(np.array(m)), 2, 70)[0]
    assert model.mass_between(2, 70) == approx(shells)
    halo = draw_halo(model, 200_000, 100, maxwellian(200), np.random.default_rng(0))
    inside = halo.mass[halo.radius < 30].sum()
    assert model.circular_speed(np.array([30.0]))[0] == approx(np.sqrt(G * inside / 30), rel=0.004)
    again = models_from_dataset(models_to_dataset({"one": model}))["one"]
    assert again.density(halo.position[:9]) == approx(model.density(halo.position[:9]))


def test_closed_forms():
    assert NFW(1e12, 20).mass_between(0, 40) == approx(1e12 * (np.log(3) - 2 / 3))
    speed = isothermal_halo(220, 5).circular_speed(np.array([30.0]))[0]
    assert speed == approx(220 * np.sqrt(1 - np.arctan(6) / 6))
    assert ANALYTIC_MODELS["model_s"].profile(np.array(8.5)) == approx(0.0079e9)


def test_a_turned_shifted_moving_halo_is_recovered():
    drawn = smooth_halo(count=400_000, outer=250)
    halo = halolens.halo_from_arrays(
        drawn.position + np.array([900, -40, 7e3]),
        drawn.velocity + np.array([300, 0, -80]),
        drawn.mass,
    )
    assert np.abs(halo.position - drawn.position).max() < 0.2
    assert np.abs(halo.velocity - drawn.velocity).max() < 3
    fit = halolens.analyse(halo).sel(model="triaxial")
    assert (fit["q1"], fit["q2"]) == approx((0.55, 0.44), rel=0.02)
    assert fit["scale_mass"].item() == approx(5.2e11, rel=0.04)
    assert fit["scale_radius"].item() == approx(21.4, rel=0.06)
    assert fit["rms_epsilon_tau"].item() == approx(1, abs=0.08)


def test_bootstrap_errors_match_the_scatter_between_halos():
    halos = [smooth_halo(seed, 40_000) for seed in range(20)]
    fits = [
        fit_models(h, measure_shape(h), FitSettings(bootstrap=6)).sel(model="triaxial")
        for h in halos
    ]
    for name in ("q1", "q2", "scale_mass", "scale_radius"):
        error = np.sqrt(np.mean([fit[f"{name}_error"] ** 2 for fit in fits]))
        assert 0.6 < error / np.std([fit[name] for fit in fits], ddof=1) < 1.6
        assert np.mean([fit[name] for fit in fits]) == approx(
            getattr(MODEL, name), abs=3 * error / np.sqrt(20)
        )


def test_unequal_masses_are_weighed():
    drawn = smooth_halo(count=300_000)
    heavy = drawn.position @ TURN[2] > 5
    kept = ~heavy | (np.arange(len(drawn)) % 4 == 0)
    mass = (drawn.mass * np.where(heavy, 4, 1))[kept]
    halo = Halo(drawn.position[kept], drawn.velocity[kept], mass, drawn.complete_radius)
    fit = fit_models(halo, measure_shape(halo), FitSettings(bootstrap=2)).sel(model="triaxial")
    assert (fit["q2"], fit["scale_mass"]) == approx((0.44, 5.2e11), rel=0.04)


def test_the_spheroid_is_oblate_where_the_halo_is_nearer_that():
    halo = smooth_halo(model=NFW(5e11, 20, 0.92, 0.6))
    fit = fit_models(halo, measure_shape(halo), FitSettings(bootstrap=2)).sel(model="spheroidal")
    assert (fit["q1"], fit["q2"]) == approx((1, 0.625), abs=0.02)


@pytest.mark.parametrize(("separation", "share"), [(25, 0.15), (60, 0.3), (150, 0.5)])
def test_the_centre_is_the_host_s_though_a_satellite_is_denser(separation, share):
    host = smooth_halo(count=80_000, outer=250)
    satellite = smooth_halo(1, int(share * len(host)), model=NFW(1e11, 2.0), outer=20)
    both = with_particles(
        host, satellite.position + separation * TURN[1], satellite.velocity, host.mass[0]
    )
    assert np.linalg.norm(find_centre(both.position, both.mass)) < 0.7


def test_structure():
    model = NFW(6e11, 18)
    tensor = TURN.T @ np.diag([180.0, 140, 120]) ** 2 @ TURN
    halo = smooth_halo(count=200_000, tensor=tensor, model=model, outer=300)
    structure = describe_structure(halo, Shape(50), FitSettings(), {"true": model})
    r200 = float(structure["r200"])
    assert model.mass_between(0, r200) == approx(200 * 136.0 * 4 / 3 * np.pi * r200**3, rel=0.015)
    assert float(structure["v_infinity"]) == approx(np.sqrt(2 / 3 * np.trace(tensor)), rel=0.005)
    np.testing.assert_allclose(structure["dispersion_tensor"], tensor, atol=400)
    np.testing.assert_allclose(
        structure["density"][5:], structure["model_density"][0, 5:], rtol=0.08
    )


def test_virial_tensor_against_the_oblate_closed_form():
    e = 0.8
    a1 = np.sqrt(1 - e**2) / e**2 * (np.arcsin(e) / e - np.sqrt(1 - e**2))
    tensor = virial_tensor(Shape(50, 1.0, 0.6), 3.0)
    assert tensor[2, 2] / tensor[0, 0] == approx(0.36 * (2 - 2 * a1) / a1)
    assert np.trace(tensor) == approx(3)


def test_local_density_corrects_a_model_of_the_wrong_shape():
    halo, observers = smooth_halo(count=600_000), 8.5 * sphere_points(50)
    wrong, one_group = NFW(4e11, 18, 0.62, 0.5, TURN), np.zeros(len(halo), int)
    (found,) = local_density_by_group(halo, wrong.density, observers, one_group, groups=1)
    np.testing.assert_allclose(found, MODEL.density(observers), rtol=0.08)


def test_caveats_and_refusals():
    steep = smooth_halo(model=NFW(3e11, 0.05), outer=40)
    with pytest.warns(HalolensWarning) as caught:
        fit_models(steep, measure_shape(steep), FitSettings(bootstrap=2))
        describe_structure(steep, Shape(40), FitSettings(), {"true": MODEL})
    text = " ".join(str(warning.message) for warning in caught)
    for words in ("ends on a bound", "clipped from 50.0 to 40.0", "short of R200"):
        assert words in text
    with pytest.raises(InputError, match="too few to fit"):
        fit_models(smooth_halo(count=400), Shape(50), FitSettings())


def test_a_satellite_that_sets_the_shape_is_warned_of():
    random, host = np.random.default_rng(0), smooth_halo()
    satellite = 42 * TURN[0] + random.normal(0, 3, (4000, 3))
    merging = with_particles(host, satellite, 0 * satellite, host.mass[0])
    with pytest.warns(HalolensWarning, match="lopsided"):
        assert measure_shape(merging).q2 < 0.35
    with warnings.catch_warnings(action="error"):
        assert measure_shape(merging, ShapeSettings(radius=30)).q2 == approx(0.44, abs=0.03)


def test_an_isothermal_core_is_measured():
    halo = smooth_halo(count=100_000, model=isothermal_halo(220, 3), outer=60)
    fit = fit_models(halo, measure_shape(halo), FitSettings(bootstrap=2)).sel(model="isothermal")
    assert fit["scale_radius"].item() == approx(3, rel=0.05)


def test_v_infinity_is_of_the_fit_region_and_a_published_model_keeps_its_own():
    drawn = smooth_halo(outer=400, model=NFW(6e11, 18))
    halo = Halo(drawn.position, drawn.velocity / (1 + (drawn.radius > 50))[:, None], drawn.mass)
    inner, whole = (
        halolens.analyse(halo, steps=2, fit={"bootstrap": 2, "v_infinity_within": within})
        for within in ("region", "r200")
    )
    assert inner["v_infinity_predicted"].item() == approx(190, rel=0.01)
    assert whole["v_infinity_predicted"].item() < 160
    for result in (inner, whole):
        standard = result.sel(model="standard", velocity_model="halo")
        assert standard["event_rate_axis"].values == approx(1.86e-6, rel=2e-3)
