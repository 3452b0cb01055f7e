"""From halos' signals to the factor on a limit, and its band. Every search and survey ends here.

factor = (N / N_standard)^(−power),
N / N_standard = galaxy_share × signal + the target's halo + the Galaxy beyond the cutoff.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtri

from halolens.bands.jackknife import leave_each_out
from halolens.bands.predictive import Measured, independent_normals, predict_signal
from halolens.bands.quantiles import HANDFUL, QUANTILES, quantile_coordinate
from halolens.bands.response import TARGET_SCALES, HaloSignal, Response, StandardSignal, ratio
from halolens.halo import Halo
from halolens.numerics.threads import map_chunks
from halolens.storage import variable
from halolens.units import Array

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
    "within": "relative rms scatter from the Sun's place in one halo",
    "within_bound": "what that in one halo stays under, at 2σ",
    "bound": "what the scatter between and within halos stays under, at 2σ",
    "target": "relative scatter from the assumed error of the target's own halo",
}
_NO_BAND = np.full(len(QUANTILES), np.nan)
_UNKNOWN = _Factor(_NO_BAND, _NO_BAND, *[np.nan] * (len(_Factor._fields) - 2))


def placements_of(halos: Sequence[Halo], observers: str) -> list[str]:
    """`observers` is "sphere", "solar_circle", or "auto": the circle where there is a disc."""
    if observers != "auto":
        return [observers] * len(halos)
    return ["sphere" if halo.disc_axis is None else "solar_circle" for halo in halos]


def observer_count(placements: Sequence[str]) -> int:
    return _ON_SPHERES if "sphere" in placements else _ON_CIRCLES


def factors_over(
    response: Response, halos: Sequence[Halo], placements: Sequence[str], threads: int | None
) -> xr.Dataset:
    """Every `factor` variable, over `halo`, `quantile` and `mass`."""
    count = observer_count(placements)

    def observe(part: slice) -> HaloSignal:
        return response.observe(halos[part.start], count, placements[part.start])

    return factors_from(response.standard, map_chunks(observe, len(halos), 1, threads, None))


def factors_from(standard: StandardSignal, signals: Sequence[HaloSignal]) -> xr.Dataset:
    """No number is better than one that rests on a handful of particles.

    So a halo with fewer is left out at that mass, and a band needs at least half of the halos.
    """
    counted = np.array([halo.effective_particles for halo in signals])  # (halo, mass)
    is_used = counted >= HANDFUL
    has_band = standard.has_signal & (is_used.mean(axis=0) >= 0.5)
    variables = {}
    for name, how in VIEWS.items():
        by_halo = np.full(counted.shape, np.nan)
        by_mass = []
        for mass, used in enumerate(is_used.T):
            factor = _UNKNOWN
            if used.any():
                chosen = [signals[halo] for halo in np.flatnonzero(used).tolist()]
                factor, by_halo[used, mass] = _factor_at(mass, standard, chosen, name != "factor")
            by_mass.append(factor if has_band[mass] else _UNKNOWN)
        meaning = "median over observers of the limit over the standard"
        variables[name] = variable(("halo", "mass"), by_halo, "1", f"{meaning}; {how}")
        for field, meaning in _MEANINGS.items():
            values = np.transpose([getattr(factor, field) for factor in by_mass])
            dims = ("quantile", "mass")[-values.ndim :]
            variables[f"{name}_{field}"] = variable(dims, values, "1", f"{meaning}; {how}")

    density = [halo.density.sum(axis=0).mean() for halo in signals]
    variables["density_ratio"] = variable("halo", density, "1", "local density over the standard's")
    variables["effective_particles"] = variable(
        ("halo", "mass"), counted, "1", "particles that effectively count"
    )
    variables |= _fast_share(signals)
    return xr.Dataset(coords={"quantile": quantile_coordinate()}).assign(variables)


def measured(signal: Array, density: Array | None, modes: Array, resolution: float) -> Measured:
    """From sums (group, observer); with a `density`, each observer's signal is divided by it."""
    values = signal.sum(axis=0)
    replicas = leave_each_out(signal)
    if density is not None:
        values = ratio(values, density.sum(axis=0))
        replicas = ratio(replicas, leave_each_out(density))
    return Measured(values, replicas, modes, resolution)


def _factor_at(
    mass: int, standard: StandardSignal, signals: Sequence[HaloSignal], is_rescaled: bool
) -> tuple[_Factor, Array]:
    """The factor over these halos at the mass with this index, and each halo's own."""
    prediction = predict_signal(
        [
            measured(h.signal[..., mass], h.density if is_rescaled else None, h.modes, h.resolution)
            for h in signals
        ]
    )
    share = standard.galaxy_share[mass]
    power = standard.power

    def factor_for(signal: Array, target_sigmas: Array | float = 0.0) -> Array:
        events = share * signal + (1 - share) + _target_change(standard, mass, target_sigmas)
        return events.clip(1e-300) ** -power

    band = np.quantile(factor_for(prediction.draws, independent_normals()), QUANTILES)
    typical = np.median(prediction.draws)
    slope = power * share * typical / (share * typical + 1 - share)  # −d ln factor / d ln signal
    log_error = np.hypot(prediction.centre_error, ndtri(QUANTILES) * prediction.width_error)
    weaker, stronger = factor_for(np.array(typical), np.array([-1.0, 1.0]))
    factor = _Factor(
        band=band,
        band_error=band * slope * log_error,
        noise=slope * prediction.noise,
        noise_dominates=float(prediction.noise_dominates),
        between=slope * prediction.between.estimate,
        between_bound=slope * prediction.between.bound,
        within=slope * prediction.within.estimate,
        within_bound=slope * prediction.within.bound,
        bound=slope * prediction.whole.bound,
        target=abs(np.log(weaker / stronger)) / 2,
    )
    return factor, factor_for(prediction.halo_medians)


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
