"""What each model predicts for each experiment, and how far the measurement lies from it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from halolens.geometry import SightLines
from halolens.lensing.graininess import Graininess
from halolens.lensing.integrals import Integrals
from halolens.lensing.lenses import Lenses
from halolens.lensing.shot_noise import ShotNoise, Terms
from halolens.lensing.velocities import Crossing
from halolens.lensing.volumes import Densities, Volumes
from halolens.models.density import DensityModel
from halolens.models.table import model_coordinate
from halolens.numerics.sampling import sample_of
from halolens.numerics.threads import map_chunks
from halolens.storage import variable
from halolens.units import Array

VELOCITY_MODELS = ("halo", "tube", "anisotropic")
MOST_SAMPLED = 2000  # experiments whose dΓ/dt̂ is predicted
_CHUNK = 256
_LAW_SAMPLE = 128
_EPSILON = np.arange(-40, 65) / 8
_BY_MODEL, _BY_VELOCITY = ("model", "experiment"), ("model", "velocity_model", "experiment")
_LAYOUT = {
    "tau": (_BY_MODEL, "1", "predicted τ, averaged over the cone"),
    "tau_axis": (_BY_MODEL, "1", "predicted τ on the sight line itself"),
    "sigma_tau": (_BY_MODEL, "1", "shot noise in τ"),
    "p_value_tau": (_BY_MODEL, "1", "chance that shot noise gives the measured τ or more"),
    "event_rate": (_BY_VELOCITY, "1/yr", "predicted Γ, averaged over the tube"),
    "event_rate_axis": (_BY_VELOCITY, "1/yr", "predicted Γ on the sight line itself"),
    "sigma_event_rate": (_BY_VELOCITY, "1/yr", "shot noise in measured minus predicted Γ"),
    "p_value_event_rate": (_BY_MODEL, "1", "chance of the measured Γ or more, with the halo's v∞"),
    "mean_duration": (_BY_VELOCITY, "d", "predicted mean duration ⟨t̂⟩"),
}


@dataclass(frozen=True, eq=False)
class Velocities:
    """The halo's v∞ in km/s, and its dispersion tensor in (km/s)² along the input's axes."""

    v_infinity: float
    tensor: Array


def predict(
    experiments: xr.Dataset,
    models: Mapping[str, DensityModel],
    velocities: Velocities,
    threads: int | None = None,
    durations: bool = True,
) -> xr.Dataset:
    """Predictions, errors and p-values; with `durations`, dΓ/dt̂ as well."""
    predictor = _Predictor(experiments, list(models.values()), velocities)
    map_chunks(predictor.fill, len(predictor.lines), _CHUNK, threads, "predicting")
    variables = {
        name: variable(dims, predictor.results[name], *labels)
        for name, (dims, *labels) in _LAYOUT.items()
    }
    for name in ("tau", "event_rate"):
        dims, predicted = _LAYOUT[name][0], predictor.results[name]
        excess = predictor.measured[name] - predicted
        variables[f"mu_{name}"] = variable(dims, excess / predicted, "1", "measured/predicted − 1")
        excess /= predictor.results[f"sigma_{name}"]
        variables[f"epsilon_{name}"] = variable(dims, excess, "1", "(measured − predicted)/σ")
        variables[f"tail_{name}"] = variable(
            ("model", "epsilon"), predictor.tails(name), "1", "chance of a higher ε from shot noise"
        )
    numbers = experiments["experiment"].values
    coordinates = {
        "model": model_coordinate(models),
        "velocity_model": variable("velocity_model", list(VELOCITY_MODELS), "1", "velocity model"),
        "experiment": variable("experiment", numbers, "1", "number of the experiment"),
        "epsilon": variable("epsilon", _EPSILON, "1", "normalised error"),
    }
    if durations:
        sampled = sample_of(len(predictor.lines), MOST_SAMPLED)
        parts = map_chunks(
            lambda part: predictor.rate_distributions(sampled[part]),
            len(sampled),
            32,
            threads,
            None,
        )
        dims = ("model", "velocity_model", "sampled_experiment", "duration")
        variables["rate_distribution"] = variable(
            dims, np.concatenate(parts, axis=2), "1/(yr d)", "predicted dΓ/dt̂"
        )
        coordinates["sampled_experiment"] = variable(dims[2], numbers[sampled], "1", "its number")
        coordinates["duration"] = experiments["duration"].variable
    variables["v_infinity"] = variable((), velocities.v_infinity, "km/s", "the halo's v∞")
    return xr.Dataset(variables, coordinates)


class _Predictor:
    """What all chunks of experiments share."""

    def __init__(
        self, experiments: xr.Dataset, models: list[DensityModel], velocities: Velocities
    ) -> None:
        self.models, self.velocities = models, velocities
        self.lines = SightLines.from_dataset(experiments)
        self.measured = {name: experiments[name].values for name in ("tau", "event_rate")}
        own = experiments["v_infinity"].values
        self.tube_v_infinity = np.where(own > 0, own, velocities.v_infinity)  # for an empty tube
        self.volumes = Volumes.fine_enough(self.lines, models)
        self.integrals = Integrals(
            self.volumes, Lenses.from_dataset(experiments), Graininess.from_dataset(experiments)
        )
        bases = self.lines[sample_of(len(self.lines), _LAW_SAMPLE)].bases
        typical = [self.volumes.densities(model, bases) for model in models]
        self.typical = {
            "tau": [density.cone for density in typical],
            "event_rate": [density.tube for density in typical],
        }
        terms = {
            "tau": Terms.of_tau(self.integrals),
            "event_rate": Terms.of_event_rate(self.integrals, velocities.v_infinity),
        }
        self.laws = {
            name: ShotNoise(terms[name], np.concatenate(self.typical[name])) for name in terms
        }
        sizes = {
            "model": len(models),
            "velocity_model": len(VELOCITY_MODELS),
            "experiment": len(self.lines),
        }
        self.results = {
            name: np.empty([sizes[dim] for dim in dims]) for name, (dims, *_) in _LAYOUT.items()
        }

    def crossings(self, chosen: slice | Array, z: Array) -> list[Crossing]:
        """One for each of `VELOCITY_MODELS`."""
        drift = self.lines.target.drift(z)
        return [
            Crossing.isotropic(self.velocities.v_infinity, drift),
            Crossing.isotropic(self.tube_v_infinity[chosen], drift),
            Crossing.anisotropic(self.velocities.tensor, self.lines[chosen].bases, drift),
        ]

    def fill(self, part: slice) -> None:
        bases, crossings = self.lines[part].bases, self.crossings(part, self.volumes.z)
        moments = [(crossing.mean_speed(), crossing.mean_square()) for crossing in crossings]
        response = crossings[VELOCITY_MODELS.index("tube")].mean_speed_response()
        for row, model in enumerate(self.models):
            density = self.volumes.densities(model, bases)
            out = {name: values[row, ..., part] for name, values in self.results.items()}
            out["tau"][:] = self.integrals.tau(density.cone)
            out["tau_axis"][:] = self.integrals.tau(density.axis)
            out["sigma_tau"][:] = self.integrals.sigma_tau(density.cone)
            for name, averaged in (("tau", density.cone), ("event_rate", density.tube)):
                out[f"p_value_{name}"][:] = self.laws[name].p_value(
                    averaged, self.measured[name][part]
                )
            self._fill_rates(out, density, moments, response)

    def _fill_rates(
        self,
        out: dict[str, Array],
        density: Densities,
        moments: list[tuple[Array, Array]],
        response: Array,
    ) -> None:
        for row, (mean_speed, mean_square) in enumerate(moments):
            rate = self.integrals.event_rate(density.tube, mean_speed)
            variance = self.integrals.event_rate_variance(density.tube, mean_square)
            if VELOCITY_MODELS[row] == "tube":
                variance -= self.integrals.variance_shared_with_v_infinity(density.tube, response)
            out["event_rate"][row] = rate
            out["event_rate_axis"][row] = self.integrals.event_rate(density.axis, mean_speed)
            out["sigma_event_rate"][row] = np.sqrt(variance)
            out["mean_duration"][row] = self.integrals.mean_duration(density.tube, rate)

    def tails(self, name: str) -> Array:
        return np.array([self.laws[name].tail(density, _EPSILON) for density in self.typical[name]])

    def rate_distributions(self, chosen: Array) -> Array:
        """(model, velocity model, experiment, duration)."""
        bases, durations = self.lines[chosen].bases, self.integrals.lenses.durations
        result = np.empty((len(self.models), 3, len(chosen), len(durations)), dtype=np.float32)
        densities = [self.volumes.densities(model, bases).tube for model in self.models]
        for column, crossing in enumerate(self.crossings(chosen, self.integrals.duration_z)):
            kernel = self.integrals.duration_kernel(crossing, durations)
            for row, density in enumerate(densities):
                result[row, column] = np.einsum("...k,...k->...", kernel, density).T
        return result
