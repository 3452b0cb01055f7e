"""The answer to the paper's closing question, from `models.nc`."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from halolens.text.wording import model_name, percent, under

_SIGMAS = 2  # a difference smaller than this is not claimed


class Pooled(NamedTuple):
    """A mean over the halos, and its standard error."""

    mean: float
    error: float

    @property
    def rms(self) -> float:
        """Of a pooled variance."""
        return float(np.sqrt(max(self.mean, 0)))

    @property
    def rms_words(self) -> str:
        """Of a pooled variance: its root, or its bound where the noise hides it."""
        if self.mean <= _SIGMAS * self.error:
            return under(np.sqrt(max(self.mean, 0) + _SIGMAS * self.error))
        return f"{100 * self.rms:.0f} ± {max(100 * self.error / (2 * self.rms), 1):.0f}%"

    @property
    def ratio_words(self) -> str:
        """Of a pooled bias: the true value over the predicted."""
        return f"{1 + self.mean:.2f} ± {max(self.error, 0.01):.2f}"


def pooled(models: xr.Dataset, name: str, model: str) -> Pooled:
    values = models[name].sel(model=model).values
    return Pooled(float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values))))


def discs_sentence(models: xr.Dataset) -> str:
    """Like with like: the verdict is for observers all round the centre, as in the paper."""
    reference = models.sel(model="spherical")
    disc_free = float(reference["reference_true_error_tau_sphere"])
    all_round = pooled(models, "true_variance_tau_sphere", "spherical")
    on_circle = pooled(models, "true_variance_tau", "spherical")
    from_curve = pooled(models, "true_variance_tau", "rotation_curve")
    bias = pooled(models, "bias_tau", "rotation_curve")
    gain = disc_free**2 - all_round.mean
    verdict = "makes no clear difference to"
    if abs(gain) > _SIGMAS * all_round.error:
        verdict = "helps" if gain > 0 else "harms"
    return (
        f"A disc {verdict} the spherical model: in {models.sizes['halo']} Milky Ways the halos' "
        f"shape takes its true error in τ from the disc-free halo's {percent(disc_free)} to "
        f"{all_round.rms_words}, and standing in one plane takes it on to {on_circle.rms_words} "
        f"(the disc-free halo's to {_reference_words(reference['reference_true_error_tau'])}); "
        f"observers there who fit the rotation curve err by {from_curve.rms_words}, and the true τ "
        f"is {bias.ratio_words} times theirs."
    )


def discs_table(models: xr.Dataset) -> pd.DataFrame:
    """Each model's true error, pooled over the Milky Ways, beside the disc-free halo's."""
    rows = []
    for model in models["model"].values:
        reference = models.sel(model=model)
        has_reference = model != "rotation_curve"  # that halo has no disc to measure one in
        cells = {
            "no disc, all round": _reference_words(reference["reference_true_error_tau_sphere"]),
            "no disc, in a plane": _reference_words(reference["reference_true_error_tau"]),
        }
        rows.append(
            {
                "error in τ": model_name(model),
                **(cells if has_reference else dict.fromkeys(cells, "")),
                "discs, all round": pooled(models, "true_variance_tau_sphere", model).rms_words,
                "discs, solar circle": pooled(models, "true_variance_tau", model).rms_words,
                "there, in Γ": pooled(models, "true_variance_event_rate", model).rms_words,
                "true τ over predicted": pooled(models, "bias_tau", model).ratio_words,
                "true Γ over predicted": pooled(models, "bias_event_rate", model).ratio_words,
            }
        )
    return pd.DataFrame(rows)


def _reference_words(true_error: xr.DataArray) -> str:
    return percent(true_error) if true_error > 0 else "lost in the noise"
