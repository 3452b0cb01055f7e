"""The answer for one halo, in a few sentences, each worked out from its results."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from halolens.numerics.bands import HANDFUL
from halolens.report.results import HaloResults, limit_factors, recoil_case
from halolens.text.wording import (
    NUCLEI,
    VELOCITY_MODELS,
    band_words,
    model_name,
    number,
    p_words,
    percent,
)

_SIGMAS = 2  # a difference smaller than this is not claimed


def answers(halo: HaloResults) -> Iterator[tuple[str, str]]:
    """(topic, sentences)."""
    yield "Halo", _structure(halo.open("fits"), halo.open("axes"))
    yield "Observers", _observers(halo)
    for name in halo.surveys:
        yield f"Limit, {name}", _limit(halo.open(f"surveys/{name}"))
    if halo.targets:
        predictions = halo.main("predictions")
        yield f"Optical depth, {halo.targets[0]}", optical_depth_verdict(predictions)
        yield "Event rate", _event_rate(predictions.sel(model="triaxial"))
        yield "Clumps", _clumps(halo.main("clumps"))
    else:
        yield "Microlensing", "No sight lines were run: this halo has no targets."
    yield "Detectors", _detectors(halo.open("detectors"), halo.open("spheres"))


def _structure(fits: xr.Dataset, axes: xr.Dataset) -> str:
    _, q1, q2 = axes["axis_ratio"].values
    mass = (
        f"The dark M200 is {number(fits['m200'], 2)} Msun"
        if np.isfinite(fits["m200"])
        else "The data stop short of R200"
    )
    return (
        f"Axis ratios are {q1:.2f} and {q2:.2f} inside {float(axes['shape_radius']):.0f} kpc. "
        f"{mass}; {int(fits['n_within_50kpc']):,} particles lie inside 50 kpc."
    )


def _observers(halo: HaloResults) -> str:
    groups = [("Laboratories", halo.open("spheres"), "observer")]
    if halo.targets:
        groups.insert(0, ("Microlensing", halo.main("experiments"), "experiment"))
    places = {"sphere": "all round the centre", "solar_circle": "in the plane of the disc"}
    return " ".join(
        f"{name}: {d.sizes[dim]:,}, {places[d.attrs['observers']]}." for name, d, dim in groups
    )


def _limit(survey: xr.Dataset) -> str:
    mass, simulated, rescaled = limit_factors(survey)
    there = survey.sel(lens_mass=mass)
    _, low, median, high, _ = there["limit_noise_band"].values
    return (
        f"At {mass:g} Msun the standard halo gives f < {number(there['limit_standard'], 2)}. In "
        f"this halo that limit is multiplied by {band_words(simulated)}; at the standard local "
        f"density, by {band_words(rescaled)}. Shot noise alone spreads it by "
        f"±{percent((high - low) / 2 / median)}."
    )


def optical_depth_verdict(predictions: xr.Dataset) -> str:
    errors = predictions["true_error_tau"].to_pandas()
    listed = ", ".join(f"{model_name(model)} {percent(error)}" for model, error in errors.items())
    noise = percent(predictions["shot_noise_tau"].sel(model="triaxial"))
    pair = predictions.sel(model=["spherical", "triaxial"])
    spherical, triaxial = pair["true_variance_tau"].values
    doubt = _SIGMAS * np.hypot(*pair["true_variance_error_tau"].values)
    verdict = "The spherical and triaxial models cannot be told apart through that noise."
    if abs(spherical - triaxial) > doubt:
        worse, better = ("spherical", "triaxial")[:: 1 if spherical > triaxial else -1]
        verdict = f"The {worse} model is worse than the {better} one."
    return f"With the shot noise of {noise} taken out, the rms errors are: {listed}. {verdict}"


def _event_rate(triaxial: xr.Dataset) -> str:
    errors = triaxial["true_error_event_rate"].to_pandas()
    listed = ", ".join(
        f"{percent(error)} with {VELOCITY_MODELS[kind]}" for kind, error in errors.items()
    )
    best, second = np.argsort(triaxial["true_variance_event_rate"].values)[:2]
    variance, doubt = (triaxial[f"true_variance{s}_event_rate"].values for s in ("", "_error"))
    clear = variance[second] - variance[best] > _SIGMAS * np.hypot(doubt[best], doubt[second])
    margin = (
        ""
        if clear
        else f", though not significantly better than {VELOCITY_MODELS[errors.index[second]]}"
    )
    offset = float(triaxial["mean_mu_event_rate"].sel(velocity_model="halo"))
    return (
        f"The triaxial model's true error is {listed}. Best is "
        f"{VELOCITY_MODELS[errors.index[best]]}{margin}. The halo's v∞ is averaged over all its "
        f"radii; the measured rate is on average {percent(abs(offset))} "
        f"{'above' if offset > 0 else 'below'} what it predicts."
    )


def _clumps(clumps: xr.Dataset) -> str:
    if clumps.sizes["clump"] == 0:
        return "No significant clump crosses a sight line."
    return (
        f"Clumps cross {percent(clumps['crossed_share'])} of the sight lines, and give over 10% "
        f"of τ or Γ in {percent(clumps['affected_share'])}. The strongest gives "
        f"{percent(clumps['tau_share'][0])} of one experiment's τ."
    )


def _detectors(detectors: xr.Dataset, spheres: xr.Dataset) -> str:
    case = recoil_case(detectors)
    example = detectors.sel(case)
    thin = f" That rests on under {HANDFUL} particles a sphere." * bool(
        example["n_above_threshold"].median() < HANDFUL
    )

    def agreement(name: str, other: str) -> str:
        p_value = float(spheres[f"joint_p_value_{name}"])
        if np.isnan(p_value):
            return f"are too few to compare with {other}"
        verb = "differ from" if p_value < 0.01 else "are consistent with"
        return f"{verb} {other} ({p_words(p_value)})"

    return (
        f"The local density is {band_words(detectors['density_band'].values)} GeV/cm³. A "
        f"{NUCLEI[case['nucleus']]} limit at {case['wimp_mass']:g} GeV, above "
        f"{case['threshold']:g} keV, is multiplied by "
        f"{band_words(example['limit_factor_band'].values)}; at the standard density, "
        f"by {band_words(example['limit_factor_rescaled_band'].values)}.{thin} A haloscope's "
        f"signal-to-noise is multiplied by {band_words(detectors['axion_snr_band'].values)}. The "
        f"spheres' energy spectra {agreement('maxwellian', 'the Maxwellian')}, and "
        f"{agreement('pooled', 'one another')}."
    )
