"""From halos' signals to the factor on a limit, and its band. Every search and survey ends here.

factor = (N / N_standard)^(−power),
N / N_standard = galaxy_share × signal + the target's halo + the Galaxy beyond the cutoff.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import xarray as xr
from scipy.special import ndtri

from halolens.bands import draws
from halolens.bands.population import Population
from halolens.bands.predictive import Prediction, predict_signal
from halolens.bands.quantiles import (
    QUANTILES,
    estimate_and_bound,
    half_width,
    quantile_coordinate,
    quantiles_of,
)
from halolens.bands.response import TARGET_SCALES, HaloSignal, StandardSignal, ratio
from halolens.halo import Halo
from halolens.numerics.threads import map_chunks
from halolens.observers import SPHERE
from halolens.storage import variable
from halolens.units import Array

Observed = TypeVar("Observed")

_ON_CIRCLES = 96  # observers in each halo
_ON_SPHERES = 216  # a cube, for a grid of three angles
VIEWS = {"factor": "as simulated", "factor_rescaled": "at the standard density"}


class _Factor(NamedTuple):
    """At one mass. Each field is the suffix of a stored variable; scatters are relative rms."""

    band: Array
    band_error: Array
    noise: float
    noise_dominates: float
    between: float
    between_bound: float
    within: float
    within_bound: float
    bound: float
    target: float


_MEANINGS = {
    "band": "predicted for an observer in one more halo, with no shot noise",
    "band_error": "1σ by which each quantile would move with other simulations",
    "noise": "relative shot noise of one observer, which was taken out",
    "noise_dominates": "1 where shot noise rules the band, which is then wider than the scatter",
    "between": "relative rms scatter between halos",
    "between_bound": "what that between halos stays under, at 2σ",
    "within": "relative rms scatter with the solar azimuth in one halo",
    "within_bound": "what that in one halo stays under, at 2σ",
    "bound": "what the scatter between and within halos stays under, at 2σ",
    "target": "relative scatter from the assumed error of the target's own halo",
}
_NO_BAND = np.full(len(QUANTILES), np.nan)
_UNKNOWN = _Factor(_NO_BAND, _NO_BAND, *[np.nan] * (len(_Factor._fields) - 2))


def observe_all(
    observe: Callable[[Halo, int, str], Observed],
    halos: Sequence[Halo],
    placements: Sequence[str],
    threads: int | None,
) -> list[Observed]:
    """`observe(halo, count, placement)` for each halo, with one count of observers for all."""
    count = _ON_SPHERES if SPHERE in placements else _ON_CIRCLES

    def observe_one(part: slice) -> Observed:
        return observe(halos[part.start], count, placements[part.start])

    return map_chunks(observe_one, len(halos), 1, threads, None)


def factors_from(standard: StandardSignal, signals: Sequence[HaloSignal]) -> xr.Dataset:
    """Every `factor` variable, over `halo`, `quantile` and `mass`.

    No number is better than one that rests on a handful of particles. So a halo with fewer is left
    out at that mass, and a band needs at least half of the halos.
    """
    population = Population(signals)
    has_band = standard.has_signal & (population.has_enough.mean(axis=0) >= 0.5)
    variables = {}
    for name, how in VIEWS.items():
        by_halo = np.full(population.particles.shape, np.nan)
        by_mass = [_UNKNOWN] * len(has_band)
        for mass in np.flatnonzero(population.has_enough.any(axis=0)).tolist():
            is_used = population.has_enough[:, mass]
            prediction = predict_signal(population.measured(mass, name != "factor", is_used))
            by_halo[is_used, mass] = _factor_for(standard, mass, prediction.halo_medians)
            if has_band[mass]:
                by_mass[mass] = _factor_at(mass, standard, prediction)
        meaning = "median over observers of the limit over the standard"
        variables[name] = variable(("halo", "mass"), by_halo, "1", f"{meaning}; {how}")
        for field, meaning in _MEANINGS.items():
            values = np.transpose([getattr(factor, field) for factor in by_mass])
            dims = ("quantile", "mass")[-values.ndim :]
            variables[f"{name}_{field}"] = variable(dims, values, "1", f"{meaning}; {how}")

    variables["density_ratio"] = variable(
        "halo", population.density, "1", "local density over the standard's"
    )
    variables["effective_particles"] = variable(
        ("halo", "mass"), population.particles, "1", "particles that effectively count"
    )
    variables |= _fast_share(signals)
    return xr.Dataset(coords={"quantile": quantile_coordinate()}).assign(variables)


def _factor_for(
    standard: StandardSignal, mass: int, signal: Array, target_sigmas: Array | float = 0.0
) -> Array:
    share = standard.galaxy_share[mass]
    events = share * signal + (1 - share) + _target_change(standard, mass, target_sigmas)
    return events.clip(1e-300) ** -standard.power


def _factor_at(mass: int, standard: StandardSignal, prediction: Prediction) -> _Factor:
    """At the mass with this index."""
    drawn = _factor_for(standard, mass, prediction.draws, draws.normal("target"))
    band = quantiles_of(drawn)
    share = standard.galaxy_share[mass]
    typical = np.median(prediction.draws)
    slope = standard.power * share * typical / (share * typical + 1 - share)  # −d ln factor/d ln S
    whole_variance = prediction.between_variance + prediction.within_variance
    centre_error = np.sqrt(np.median(prediction.mean_variance))
    width_error = half_width(np.sqrt(whole_variance))
    between, between_bound = estimate_and_bound(prediction.between_variance)
    within, within_bound = estimate_and_bound(prediction.within_variance)
    is_population = len(prediction.halo_medians) > 1
    weaker, stronger = _factor_for(standard, mass, np.array(typical), np.array([-1.0, 1.0]))
    return _Factor(
        band=band,
        band_error=band * slope * np.hypot(centre_error, ndtri(QUANTILES) * width_error),
        noise=slope * prediction.noise,
        noise_dominates=float(prediction.noise_dominates),
        between=slope * between if is_population else np.nan,
        between_bound=slope * between_bound if is_population else np.nan,
        within=slope * within,
        within_bound=slope * within_bound,
        bound=slope * estimate_and_bound(whole_variance)[1],
        target=abs(np.log(weaker / stronger)) / 2,
    )


def _target_change(standard: StandardSignal, mass: int, sigmas: Array | float) -> Array:
    """The change in N / N_standard when the target's halo is this many σ above its standard.

    Its density is multiplied by 1 ± error at ±1σ. That is log-normal on each side, and so positive.
    """
    sigmas = np.asarray(sigmas)
    if standard.target_shares is None:
        return np.zeros(sigmas.shape)
    error = standard.target_error
    log_scale = np.abs(sigmas) * np.log(np.where(sigmas > 0, 1 + error, 1 - error))
    shares = standard.target_shares[:, mass]
    log_scales = np.log(TARGET_SCALES)
    return np.interp(log_scale, log_scales, shares) - np.interp(0, log_scales, shares)


def _fast_share(signals: Sequence[HaloSignal]) -> dict[str, xr.Variable]:
    """Over all halos and observers together. Lenses have none."""
    fast = [halo.fast_signal for halo in signals if halo.fast_signal is not None]
    if not fast:
        return {}
    whole = np.sum([halo.signal.sum(axis=0).mean(axis=0) for halo in signals], axis=0)
    meaning = "share of the signal from particles above 600 km/s in the laboratory"
    return {"fast_share": variable("mass", ratio(np.sum(fast, axis=0), whole), "1", meaning)}
