"""The stage that gives the local density, the laboratory's speeds and η, with their bands.

It is the engine of the limits, with a response for each speed in place of one for each mass.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from halolens.bands.factors import measured, observer_count, placements_of
from halolens.bands.predictive import predict_signal
from halolens.bands.quantiles import HANDFUL, QUANTILES, quantile_coordinate
from halolens.detectors.response import (
    SPEEDS,
    Laboratories,
    laboratories_in,
    standard_chances,
)
from halolens.detectors.standard import StandardHalo
from halolens.halo import Halo
from halolens.numerics.threads import map_chunks
from halolens.settings.lensing import ObserverSettings
from halolens.storage import variable
from halolens.units import Array

_BIN = 10.0  # km/s
_LOWEST_TOP = 1000.0  # km/s; the bins go on if a particle is faster


class _Sums(NamedTuple):
    """One halo, in bins of speed. Densities are in GeV/cm³."""

    density: Array  # (group, observer)
    in_bin: Array  # (group, observer, bin), density
    over_speed: Array  # (group, observer, bin), density times 1/v
    modes: Array
    resolution: float
    particles_in_bin: Array  # (bin,), that effectively count
    particles_above: Array  # (bin,), likewise in η at the bin's lower edge


def speeds_in(
    halos: Mapping[str, Halo], sun: ObserverSettings, observers: str, threads: int | None = None
) -> xr.Dataset:
    """η(v_min) = ∫ f(v)/v dv above v_min, with f the year's mean, normalised to one particle."""
    listed = list(halos.values())
    placements = placements_of(listed, observers)
    count = observer_count(placements)

    def observe(part: slice) -> _Sums:
        return _sums(laboratories_in(listed[part.start], sun, count, placements[part.start]))

    sums = map_chunks(observe, len(listed), 1, threads, None)
    last_filled = max(np.flatnonzero(one.particles_in_bin).max() for one in sums)
    bins = min(max(round(_LOWEST_TOP / _BIN), last_filled + 1), len(sums[0].particles_in_bin) - 1)
    edges = _BIN * np.arange(bins + 1)
    speed_lab = [one.in_bin[..., :bins] / _BIN for one in sums]
    eta = [_above(one.over_speed)[..., : bins + 1] for one in sums]
    counts = {
        "speed_lab": np.array([one.particles_in_bin[:bins] for one in sums]),
        "eta": np.array([one.particles_above[: bins + 1] for one in sums]),
    }
    chances = standard_chances(StandardHalo())
    standard = {
        "speed_lab": _binned(chances)[:bins] / _BIN,
        "eta": _above(_binned(chances / SPEEDS))[: bins + 1],
    }

    result = xr.Dataset(
        coords={
            "halo": variable("halo", list(halos), "1", "halo"),
            "quantile": quantile_coordinate(),
            "speed": variable("speed", edges[1:] - _BIN / 2, "km/s", "speed in the laboratory"),
            "v_min": variable("v_min", edges, "km/s", "lowest speed that counts"),
        },
        attrs={
            "halos": "given halos",
            "observers": " and ".join(sorted(set(placements))),
            "assumptions": (
                f"the Sun at {sun.radius:g} kpc, circling at {sun.circular_speed:g} km/s"
            ),
        },
    )
    density = [one.density.sum(axis=0).mean() for one in sums]
    draws = predict_signal([measured(s.density, None, s.modes, s.resolution) for s in sums]).draws
    over = "over halos and the Sun's place, shot noise taken out"
    result["density"] = variable("halo", density, "GeV/cm3", "local density, mean over observers")
    result["density_band"] = variable(
        "quantile", np.quantile(draws, QUANTILES), "GeV/cm3", f"local density {over}"
    )
    result["density_standard"] = variable((), StandardHalo().density, "GeV/cm3", "standard density")
    for name, dim, signals, meaning in (
        ("speed_lab", "speed", speed_lab, "speed distribution in the laboratory"),
        ("eta", "v_min", eta, "mean inverse speed η"),
    ):
        by_halo = np.array(
            [
                signal.sum(axis=(0, 1)) / one.density.sum()
                for signal, one in zip(signals, sums, strict=True)
            ]
        )
        is_sparse = counts[name].min(axis=0) < HANDFUL
        band = _band(signals, sums, by_halo, is_sparse)
        result[name] = variable(("halo", dim), by_halo, "s/km", f"{meaning}, over all observers")
        result[f"{name}_band"] = variable(("quantile", dim), band, "s/km", f"{meaning} {over}")
        result[f"{name}_standard"] = variable(
            dim, standard[name], "s/km", f"{meaning}, standard halo"
        )
        result[f"{name}_is_sparse"] = variable(
            dim,
            is_sparse.astype(np.int8),
            "1",
            f"1 where a halo has under {HANDFUL} particles; the band is then the halos' own spread",
        )
    return result


def _sums(found: Laboratories) -> _Sums:
    in_bin = _binned(np.eye(len(SPEEDS)))  # (speed, bin)
    all_bins = in_bin.shape[1]
    filled = np.argmax(in_bin[found.sample.cell.max()]) + 1
    in_bin = in_bin[:, :filled]  # the rest are empty, and would be most of the work
    over_speed = in_bin / SPEEDS[:, None]
    density_in_bin, density_over_speed = np.split(
        found.sample.signal(np.hstack([in_bin, over_speed])), 2, axis=-1
    )
    particles_in_bin, particles_above = np.split(
        found.sample.effective_particles(np.hstack([in_bin, _above(over_speed)])), 2
    )

    def padded(values: Array) -> Array:
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, all_bins - filled)])

    return _Sums(
        density=found.density,
        in_bin=padded(density_in_bin),
        over_speed=padded(density_over_speed),
        modes=found.modes,
        resolution=found.resolution,
        particles_in_bin=padded(particles_in_bin),
        particles_above=padded(particles_above),
    )


def _band(
    signals: Sequence[Array], sums: Sequence[_Sums], by_halo: Array, is_sparse: Array
) -> Array:
    """(quantile, column). Where particles are too few to tell noise from scatter, it holds both."""
    band = np.quantile(by_halo, QUANTILES, axis=0)
    for column in np.flatnonzero(~is_sparse):
        halos = [
            measured(signal[..., column], one.density, one.modes, one.resolution)
            for signal, one in zip(signals, sums, strict=True)
        ]
        band[:, column] = np.quantile(predict_signal(halos).draws, QUANTILES)
    return band


def _binned(by_speed: Array) -> Array:
    """The last axis, summed from the engine's cells of speed into the stored bins."""
    cells_in_a_bin = round(_BIN / (SPEEDS[1] - SPEEDS[0]))
    return by_speed.reshape(*by_speed.shape[:-1], -1, cells_in_a_bin).sum(axis=-1)


def _above(by_bin: Array) -> Array:
    """Sums over each bin of the last axis and all later ones."""
    return np.cumsum(by_bin[..., ::-1], axis=-1)[..., ::-1]
