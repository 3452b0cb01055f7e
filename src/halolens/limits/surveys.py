"""The stage that turns a halo's experiments into a survey's events and limits, by observer."""

from itertools import pairwise

import numpy as np
import xarray as xr
from scipy.special import ndtri

from halolens.geometry import SightLines, Target
from halolens.halo import Halo
from halolens.lensing.graininess import Graininess
from halolens.lensing.kernel.index import build_index
from halolens.lensing.lenses import Lenses
from halolens.lensing.measure import measure
from halolens.limits.survey_model import Survey, bin_weights, standard_events, tube_correction
from halolens.models.analytic import MODEL_S
from halolens.models.density import DensityModel
from halolens.models.local_density import local_density, local_density_by_group
from halolens.models.table import models_from_dataset
from halolens.numerics.bands import QUANTILES, bands, quantile_coordinate
from halolens.numerics.noise import GROUPS, deal_groups, leave_each_out, remove_noise, smooth_basis
from halolens.numerics.sampling import sample_of
from halolens.storage import variable
from halolens.units import DAYS_PER_YEAR, Array

_CHUNK = 50_000
_MOST_DENOISED = 2000  # observers; a fifth of that for a finite source, which is measured in slabs


def survey_limits(
    halo: Halo,
    fits: xr.Dataset,
    experiments: xr.Dataset,
    survey: Survey,
    threads: int | None = None,
) -> xr.Dataset:
    """Events and limits: in the standard halo, as simulated, and at the standard local density."""
    model, target = models_from_dataset(fits)["triaxial"], Target.from_dataset(experiments)
    density = local_density(halo, model, experiments["observer"].values)
    standard, correction = standard_events(survey, target), tube_correction(survey, target)
    events, variance = expected_events(survey, experiments, halo, threads)
    events *= correction[:, None]
    standard_density = MODEL_S.profile(np.array(target.observer_radius))
    rescaling = standard_density / density
    chosen = sample_of(events.shape[1], 200_000)
    scatter = ndtri(QUANTILES)[::-1, None] * correction * np.sqrt(variance)
    noise_only = np.median(events[:, chosen], axis=1) + scatter

    by_group, density_by_group, basis = _by_group(survey, experiments, halo, model, threads)
    by_group *= correction
    whole, replicas = by_group.sum(axis=0), leave_each_out(by_group)
    scale = standard_density / density_by_group.sum(axis=0)[:, None]
    replica_scale = standard_density / leave_each_out(density_by_group)[..., None]
    simulated = remove_noise(whole[None], replicas[:, None], [basis])
    rescaled = remove_noise((whole * scale)[None], (replicas * replica_scale)[:, None], [basis])

    most, true = survey.most_events, "shot noise taken out"
    with np.errstate(divide="ignore", invalid="ignore"):  # no events, no limit: ∞
        limit = most / events[:, chosen]
        limits = {
            "limit_band": (bands(limit, 1), "as simulated"),
            "limit_rescaled_band": (bands(limit / rescaling[chosen], 1), "at the standard density"),
            "limit_noise_band": (most / noise_only.clip(0), "from shot noise alone"),
            "limit_true_band": (bands(most / simulated.values[0].clip(0)), f"as simulated, {true}"),
            "limit_rescaled_true_band": (
                bands(most / rescaled.values[0].clip(0)),
                f"at the standard density, {true}",
            ),
        }
        bound = "relative rms scatter that the limit stays under, at 2σ"
        by_mass = {
            "expected_events_standard": (standard, "N_exp in model S"),
            "limit_standard": (most / standard, "limit on f in model S"),
            "tube_correction": (correction, "model S on the sight line over its mean in the tube"),
            "limit_true_bound": (simulated.within_bound / whole.mean(axis=0), bound),
            "limit_rescaled_true_bound": (
                rescaled.within_bound / (whole * scale).mean(axis=0),
                bound,
            ),
        }
    return xr.Dataset(
        {
            "expected_events": variable(
                ("lens_mass", "experiment"), events, "1", "N_exp for a halo wholly of lenses"
            ),
            "local_density": variable("experiment", density, "Msun/kpc3", "at the observer"),
            "rescaling": variable("experiment", rescaling, "1", "standard over local density"),
            "most_events": variable((), most, "1", "Poisson upper limit on events"),
            "confidence": variable((), survey.confidence, "1", "confidence level of the limits"),
        }
        | {name: variable("lens_mass", v, "1", words) for name, (v, words) in by_mass.items()}
        | {
            name: variable(("quantile", "lens_mass"), values, "1", f"limit on f, {how}")
            for name, (values, how) in limits.items()
        },
        coords={
            "lens_mass": variable("lens_mass", survey.lens_masses, "Msun", "lens mass"),
            "experiment": experiments["experiment"].variable,
            "quantile": quantile_coordinate(),
        },
    )


def expected_events(
    survey: Survey, experiments: xr.Dataset, halo: Halo, threads: int | None = None
) -> tuple[Array, Array]:
    """N_exp (lens mass, experiment) in the tubes, and its mean variance from shot noise."""
    lines, lenses = SightLines.from_dataset(experiments), Lenses.from_dataset(experiments)
    target, graininess = lines.target, Graininess.from_dataset(experiments)
    index = build_index(halo, target) if survey.source_radius else None
    events = np.zeros((len(survey.lens_masses), len(lines)))
    variance = np.zeros(len(survey.lens_masses))
    for span in _slabs(survey, target):
        weights = bin_weights(survey, lenses, target, span)
        # In the tube, a particle's term of Γ depends only on its mass and its duration.
        term = DAYS_PER_YEAR * lenses.rate_duration_per_mass(target) / lenses.durations
        term *= graininess.particle_mass(np.array([np.mean(span)]))
        for first in range(0, len(lines), _CHUNK):
            part = slice(first, first + _CHUNK)
            slab = experiments.isel(experiment=part)
            if index is not None:
                slab = measure(index, lines[part], lenses, threads, span)
            rates = slab["rate_distribution"].values * np.diff(lenses.duration_edges)
            events[:, part] += weights @ rates.T
            variance += weights**2 @ (term * rates.sum(axis=0)) / len(lines)
    return events, variance


def _slabs(survey: Survey, target: Target) -> list[tuple[float, float]]:
    """A finite source makes the response depend on distance, so the tube is then cut in slabs."""
    inner = target.distance / (1 + 2.0 ** np.arange(12, -7, -1))
    inner = inner[inner < target.cutoff] if survey.source_radius else inner[:0]
    return list(pairwise([0.0, *inner, target.cutoff]))


def _by_group(
    survey: Survey, experiments: xr.Dataset, halo: Halo, model: DensityModel, threads: int | None
) -> tuple[Array, Array, Array]:
    """For a sample of observers: each group's events and local density, and the smooth modes."""
    most = _MOST_DENOISED // (5 if survey.source_radius else 1)
    experiments = experiments.isel(experiment=sample_of(experiments.sizes["experiment"], most))
    lines, lenses = SightLines.from_dataset(experiments), Lenses.from_dataset(experiments)
    target, widths = lines.target, np.diff(lenses.duration_edges)
    weights = {s: widths * bin_weights(survey, lenses, target, s) for s in _slabs(survey, target)}
    near = np.flatnonzero(halo.radius < max(target.reach, 1.3 * target.observer_radius))
    group = deal_groups(len(near))
    events = np.zeros((GROUPS, len(lines), len(survey.lens_masses)))
    for number in np.unique(group):
        own = near[group == number]
        part = Halo(halo.position[own], halo.velocity[own], halo.mass[own])
        index = build_index(part, target)
        for span, weight in weights.items():
            rates = measure(index, lines, lenses, threads, span)["rate_distribution"].values
            events[number] += rates @ weight.T
    within = Halo(halo.position[near], halo.velocity[near], halo.mass[near])
    density = local_density_by_group(within, model, lines.observer, group)
    return events, density, smooth_basis(lines.observer, lines.bases[:, 2])
