"""How wrong each model is, over all experiments, and how much of that is only shot noise."""

import numpy as np
import xarray as xr

from halolens.observers import TOWARDS
from halolens.storage import variable
from halolens.units import Array

_SYMBOLS = {"tau": "τ", "event_rate": "Γ"}
_FEWEST_FOR_PATCHES = 24
_FEWEST_FOR_NOISE = 100  # particles in all the volumes; with fewer, the model's own noise is used


def summarise_errors(experiments: xr.Dataset, predictions: xr.Dataset) -> xr.Dataset:
    """For each model: rms errors, and the split ⟨μ²⟩ = shot noise² + systematic error²."""
    patch = _sky_patches(experiments["direction"].values)
    if experiments.attrs.get("observers") == TOWARDS:  # all the lines share particles at their end
        patch = np.zeros_like(patch)
    summary = {}
    for name, symbol in _SYMBOLS.items():
        mu = predictions[f"mu_{name}"].values
        epsilon = predictions[f"epsilon_{name}"].values
        dims = predictions[f"mu_{name}"].dims[:-1]
        noise = _shot_variance(experiments, predictions, name)
        shot_noise = np.sqrt(noise.mean(axis=-1))
        excess = np.subtract(mu**2, noise, out=noise)
        true_variance = excess.mean(axis=-1)
        columns = {
            "rms_epsilon": (np.sqrt(np.mean(epsilon**2, axis=-1)), f"rms ε of {symbol}"),
            "rms_mu": (np.sqrt(np.mean(mu**2, axis=-1)), f"rms μ of {symbol}"),
            "mean_mu": (mu.mean(axis=-1), f"mean μ of {symbol}"),
            "shot_noise": (shot_noise, f"part of the rms μ of {symbol} that is shot noise"),
            "true_error": (np.sqrt(true_variance.clip(0)), f"rms error of the model's {symbol}"),
            "true_variance": (
                true_variance,
                "square of the systematic error; noise can make it negative",
            ),
            "true_variance_error": (_patch_error(excess, patch), "error of true_variance"),
        }
        for label, (values, long_name) in columns.items():
            summary[f"{label}_{name}"] = variable(dims, values, "1", long_name)
    return xr.Dataset(summary)


def summarise_inference(experiments: xr.Dataset, predictions: xr.Dataset) -> xr.Dataset:
    """What an observer who trusts each model would infer, over the truth, less one.

    Durations go as √M, so the mean duration gives the lens mass. Γ⟨t̂⟩ is proportional to the
    halo fraction whatever the mass and the velocities. Empty tubes are left out.
    """
    seen = experiments["event_rate"].values > 0
    if not seen.any():
        return xr.Dataset()
    # Measured over predicted, as (model, velocity model, experiment).
    duration_ratio = experiments["mean_duration"].values / predictions["mean_duration"].values
    duration_ratio = duration_ratio[..., seen]
    # Any one velocity model serves for the fraction, since it cancels.
    rate_ratio = 1 + predictions["mu_event_rate"].values[:, 0, seen]
    fraction = rate_ratio * duration_ratio[:, 0]
    inferred = {
        "halo_fraction": (("model",), fraction),
        "lens_mass": (("model", "velocity_model"), np.square(duration_ratio, out=duration_ratio)),
    }
    summary = {}
    for name, (dims, ratio) in inferred.items():
        words = name.replace("_", " ")
        low, median, high = np.quantile(ratio, [0.16, 0.5, 0.84], axis=-1, overwrite_input=True)
        summary[f"{name}_bias"] = variable(
            dims, median - 1, "1", f"median inferred/true {words} − 1"
        )
        summary[f"{name}_scatter"] = variable(
            dims, (high - low) / 2, "1", f"half the 68% range of inferred/true {words}"
        )
    return xr.Dataset(summary)


def _shot_variance(experiments: xr.Dataset, predictions: xr.Dataset, name: str) -> Array:
    """Of μ. Σw² over the measured particles is unbiased even where the model is far off."""
    if experiments["n_cone" if name == "tau" else "n_tube"].sum() < _FEWEST_FOR_NOISE:
        return np.square(predictions[f"sigma_{name}"].values / predictions[name].values)
    variance = np.square(experiments[f"{name}_noise"].values / predictions[name].values)
    if name == "event_rate":
        velocity_models = list(predictions["velocity_model"].values)
        tube = velocity_models.index("tube")
        halo = velocity_models.index("halo")
        sigma = predictions["sigma_event_rate"].values
        rate = predictions[name].values
        # The share of the noise that is left once the tube's own v∞ has absorbed some.
        variance[:, tube] *= (sigma[:, tube] / rate[:, tube] * rate[:, halo] / sigma[:, halo]) ** 2
    return variance


def _sky_patches(direction: Array) -> Array:
    """24 patches of sky; sight lines in different ones share few particles."""
    nearest_axis = np.argmax(np.abs(direction), axis=1)
    octant = (direction > 0) @ np.array([1, 2, 4])
    return nearest_axis * 8 + octant


def _patch_error(values: Array, patch: Array) -> Array:
    """The standard error of the mean, with patches as the independent units."""
    labels, counts = np.unique(patch, return_counts=True)
    if len(patch) < _FEWEST_FOR_PATCHES or len(labels) < 2:
        return np.full(values.shape[:-1], np.nan)
    totals = np.stack([values[..., patch == label].sum(axis=-1) for label in labels], axis=-1)
    residuals = totals - counts * values.mean(axis=-1, keepdims=True)
    return np.sqrt((residuals**2).sum(axis=-1) * len(labels) / (len(labels) - 1)) / len(patch)
