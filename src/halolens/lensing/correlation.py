"""Several targets seen by the same observers: their ratios probe the halo's shape."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from halolens.bands.quantiles import bands, quantile_coordinate
from halolens.storage import variable


def compare_targets(
    experiments: Mapping[str, xr.Dataset], predictions: Mapping[str, xr.Dataset]
) -> xr.Dataset:
    """Correlations of τ and Γ between targets, and each target's τ over the first target's."""
    pair = ("target", "other_target")
    result = xr.Dataset(
        coords={
            "target": variable("target", list(experiments), "1", "target"),
            "other_target": variable("other_target", list(experiments), "1", "target"),
            "model": next(iter(predictions.values()))["model"].variable,
            "quantile": quantile_coordinate(),
        }
    )
    tau = np.array([target["tau"].values for target in experiments.values()])
    predicted = np.array([target["tau"].values for target in predictions.values()])
    with np.errstate(invalid="ignore", divide="ignore"):  # empty cones; a single experiment
        for name in ("tau", "event_rate"):
            values = np.array([target[name].values for target in experiments.values()])
            result[f"correlation_{name}"] = variable(
                pair, np.corrcoef(values), "1", f"correlation of {name} over observers"
            )
        ratio = np.where(tau[0] > 0, tau / tau[0], np.inf)
    return result.assign(
        tau_ratio=variable(("target", "experiment"), ratio, "1", "τ over the first target's"),
        tau_ratio_band=variable(("quantile", "target"), bands(ratio, 1), "1", "measured τ ratio"),
        model_tau_ratio_band=variable(
            ("quantile", "target", "model"),
            bands(predicted / predicted[0], 2),
            "1",
            "predicted τ ratio, which has no shot noise",
        ),
    )
