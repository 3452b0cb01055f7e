"""The paper's WIMP experiments (§5): counts and energy spectra in small spheres."""

import numpy as np
import xarray as xr
from scipy.special import chdtrc, gammainc, gammaincinv

from halolens.detectors.volumes import Spheres, warn_of_thin_spheres
from halolens.halo import Halo
from halolens.models.density import DensityModel
from halolens.numerics.quadrature import ball_mean
from halolens.storage import axis_coordinate, variable
from halolens.units import Array

_ENERGY_BINS = 16
_CURVE_POINTS = 120
_TEST_BINS = 6


def measure_spheres(
    halo: Halo, spheres: Spheres, model: DensityModel, v_infinity: float
) -> xr.Dataset:
    """Counts against `model`, and spectra of κ = v²/2 against the Maxwellian of `v_infinity`."""
    observers = spheres.observers
    members = spheres.members(halo)
    pool = spheres.pool(halo)
    count = np.array([len(inside) for inside in members])
    warn_of_thin_spheres(count)
    mass = np.array([halo.mass[inside].sum() for inside in members])
    predicted_mass = spheres.volume * ball_mean(model.density, observers.position, spheres.radius)
    mean_mass = halo.mass[pool].mean()
    mass_variance = predicted_mass * np.average(halo.mass[pool], weights=halo.mass[pool])

    edges = np.linspace(0, 4 * v_infinity**2, _ENERGY_BINS + 1)
    shares = np.array([_energy_shares(halo, inside, edges) for inside in members])
    maxwellian = np.diff(gammainc(1.5, 2 * edges / v_infinity**2))
    widths = np.diff(edges)
    share_errors = np.array([_share_errors(halo, inside, edges) for inside in members])
    fine_energy = edges[-1] * np.linspace(0, 1, _CURVE_POINTS) ** 2  # the curve is steep near 0
    per_observer = {
        "count": (count, "1", "particles in the sphere"),
        "count_predicted": (
            predicted_mass / mean_mass,
            "1",
            "count that the triaxial fit predicts",
        ),
        "mass": (mass, "Msun", "mass in the sphere"),
        "mass_predicted": (predicted_mass, "Msun", "mass that the triaxial fit predicts"),
        "epsilon_mass": ((mass - predicted_mass) / np.sqrt(mass_variance), "1", "normalised error"),
        "independent": (spheres.disjoint(), "1", "one of a set of spheres that do not overlap"),
    }
    result = xr.Dataset(
        {name: variable("observer", *column) for name, column in per_observer.items()},
        coords={
            "axis": axis_coordinate(),
            "energy": variable("energy", edges[1:] - widths / 2, "km2/s2", "κ = v²/2"),
            "energy_edge": variable("energy_edge", edges, "km2/s2", "edge of a bin"),
            "fine_energy": variable("fine_energy", fine_energy, "km2/s2", "κ of the model's curve"),
        },
        attrs={"observers": observers.placement},
    ).assign(
        position=variable(("observer", "axis"), observers.position, "kpc", "observer's position"),
        sphere_radius=variable((), spheres.radius, "kpc", "radius of each sphere"),
        v_infinity=variable((), v_infinity, "km/s", "v∞ of the Maxwellian"),
        spectrum=variable(("observer", "energy"), shares / widths, "s2/km2", "dN/dκ over N"),
        spectrum_error=variable(
            ("observer", "energy"), share_errors / widths, "s2/km2", "its Poisson error"
        ),
        spectrum_predicted=variable(
            "energy", maxwellian / widths, "s2/km2", "the Maxwellian's mean in each bin"
        ),
        spectrum_curve=variable(
            "fine_energy", maxwellian_spectrum(fine_energy, v_infinity), "s2/km2", "the Maxwellian"
        ),
        spectrum_pooled=variable(
            "energy", _energy_shares(halo, pool, edges) / widths, "s2/km2", "of the shell or ring"
        ),
    )
    independent = result["independent"].values
    return result.assign(_test_spectra(halo, members, pool, independent, v_infinity))


def maxwellian_spectrum(energy: Array, v_infinity: float) -> Array:
    """N⁻¹ dN/dκ = 2 √(κ/π) exp(−κ/σ²) / σ³ with σ² = v∞²/2, for f(v) ∝ exp(−v²/v∞²)."""
    variance = v_infinity**2 / 2
    return 2 * np.sqrt(energy / np.pi) * np.exp(-energy / variance) / variance**1.5


def _energy_shares(halo: Halo, chosen: Array, edges: Array) -> Array:
    """Σm in each bin of energy, over all the mass."""
    mass = halo.mass[chosen]
    return np.histogram(_energy(halo, chosen), edges, weights=mass)[0] / (mass.sum() or np.nan)


def _share_errors(halo: Halo, chosen: Array, edges: Array) -> Array:
    """√Σm² in each bin of energy, over all the mass."""
    mass = halo.mass[chosen]
    squares = np.histogram(_energy(halo, chosen), edges, weights=mass**2)[0]
    return np.sqrt(squares.clip(0)) / (mass.sum() or np.nan)


def _energy(halo: Halo, chosen: Array) -> Array:
    return (halo.velocity[chosen] ** 2).sum(axis=1) / 2


def _test_spectra(
    halo: Halo, members: list[Array], pool: Array, independent: Array, v_infinity: float
) -> dict[str, xr.Variable]:
    """Pearson's χ² in equally probable bins: against the Maxwellian, and among the observers."""
    levels = np.arange(1, _TEST_BINS) / _TEST_BINS
    inner_edges = {
        "maxwellian": gammaincinv(1.5, levels) * v_infinity**2 / 2,
        "pooled": np.quantile(_energy(halo, pool), levels),
    }
    masses = [halo.mass[inside] for inside in members]
    effective = np.array([m.sum() ** 2 / (m @ m) if len(m) else 0.0 for m in masses])
    used = independent & (effective > 0)
    results = {}
    for name, inner in inner_edges.items():
        edges = np.concatenate([[0], inner, [np.inf]])
        shares = np.array([_energy_shares(halo, inside, edges) for inside in members])
        expected = np.full(_TEST_BINS, 1 / _TEST_BINS)
        fitted = 0
        if name == "pooled" and used.any():
            expected = np.average(shares[used], axis=0, weights=effective[used])
            fitted = 1
        chi2 = effective * ((shares - expected) ** 2 / np.maximum(expected, 1e-9)).sum(axis=1)
        freedom = (_TEST_BINS - 1) * (used.sum() - fitted)
        against = "the Maxwellian" if name == "maxwellian" else "the spheres' mean spectrum"
        results[f"p_value_{name}"] = variable(
            "observer", chdtrc(_TEST_BINS - 1, chi2), "1", f"χ² test against {against}"
        )
        results[f"joint_p_value_{name}"] = variable(
            (),
            chdtrc(freedom, chi2[used].sum()) if freedom > 0 else np.nan,
            "1",
            f"χ² test of all independent spheres against {against}",
        )
    return results
