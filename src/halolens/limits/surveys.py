"""Expected events of a real survey, N_exp = E ∫ ε(t̂) dΓ/dt̂ dt̂, and the limit that follows.

For lenses of mass M, durations are √M and rates 1/√M times those for 1 Msun, so one measurement
of dΓ/dt̂ serves every mass.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import xarray as xr
from scipy.special import gammaincinv, ndtri

from halolens.geometry import SightLines, Target
from halolens.halo import Halo
from halolens.lensing.graininess import Graininess
from halolens.lensing.kernel.index import build_index
from halolens.lensing.lenses import Lenses
from halolens.lensing.measure import measure
from halolens.lensing.velocities import Crossing
from halolens.lensing.volumes import distance_nodes
from halolens.limits.efficiency import Efficiency, efficiency_of
from halolens.limits.finite_source import threshold_impact
from halolens.models.analytic import MODEL_S, MODEL_S_LOCAL_DENSITY, STANDARD_V_INFINITY
from halolens.models.local_density import local_density
from halolens.models.table import models_from_dataset
from halolens.numerics.bands import QUANTILES, bands, quantile_coordinate
from halolens.numerics.quadrature import gauss
from halolens.numerics.sampling import sample_of
from halolens.settings.lensing import SurveySettings
from halolens.storage import variable
from halolens.units import DAYS_PER_TIME_UNIT, DAYS_PER_YEAR, SOLAR_RADIUS, Array

_STEPS_IN_A_BIN = 4
_CHUNK = 50_000


@dataclass(frozen=True, eq=False)
class Survey:
    """A microlensing survey: how long it looked, what it could see, and what it saw.

    Attributes:
        exposure: star-years, times any constant factor in the efficiency.
        lens_masses: Msun; for log-normal lenses, the centres of dρ/dln M.
        log_width: σ of ln M; 0 for lenses of one mass.
        source_radius: solar radii; 0 for point sources.
        field: (l, b) at which to work out the standard halo, if not the target's.
    """

    exposure: float
    efficiency: Efficiency
    lens_masses: Array
    events_seen: int = 0
    confidence: float = 0.95
    log_width: float = 0.0
    source_radius: float = 0.0
    field: tuple[float, float] | None = None

    @classmethod
    def from_settings(cls, settings: SurveySettings) -> "Survey":
        return cls(
            exposure=settings.exposure * settings.efficiency.factor,
            efficiency=efficiency_of(settings.efficiency),
            lens_masses=np.unique(settings.lens_masses or [10 ** (n / 4) for n in range(-16, 9)]),
            events_seen=settings.events_seen,
            confidence=settings.confidence,
            log_width=settings.log_width,
            source_radius=settings.source_radius,
            field=settings.field,
        )

    @property
    def most_events(self) -> float:
        """The Poisson upper limit on the expected number, with every event seen taken as a lens."""
        return float(gammaincinv(self.events_seen + 1, self.confidence))

    def response(self, lenses: Lenses, target: Target, z: Array, durations: Array) -> Array:
        """(lens mass, z, duration): the survey's events for each unit of the rate of `lenses`."""
        spread, share = np.zeros(1), np.ones(1)
        if self.log_width:
            spread = np.linspace(-5, 5, 101)
            share = np.exp(-(spread**2) / 2) / np.exp(-(spread**2) / 2).sum()
        stretch = np.sqrt(np.outer(self.lens_masses, np.exp(self.log_width * spread)) / lenses.mass)
        source = self.source_radius * SOLAR_RADIUS * z / target.distance
        reach = np.ones((*stretch.shape, len(z)))
        if self.source_radius:
            reach = threshold_impact(
                source / lenses.einstein_radius(z, target) / stretch[..., None]
            )
        seen = self.efficiency(stretch[..., None] * durations) * (share / stretch)[..., None]
        return self.exposure / lenses.threshold * reach.transpose(0, 2, 1) @ seen


def standard_events(survey: Survey, target: Target) -> Array:
    """N_exp for each lens mass in the surveys' standard halo, on the sight line itself."""
    if survey.field:
        target = replace(target, longitude=survey.field[0], latitude=survey.field[1])
    lenses = Lenses()
    _, z, dz = distance_nodes(target, 32, pieces=8)
    durations = np.geomspace(1e-2, 1e6, 801)
    rates = _standard_rates(lenses, target, z, durations) * np.log(durations[1] / durations[0])
    return np.einsum("mzt,zt,z->m", survey.response(lenses, target, z, durations), rates, dz)


def expected_events(
    survey: Survey, experiments: xr.Dataset, halo: Halo, threads: int | None = None
) -> tuple[Array, Array]:
    """N_exp (lens mass, experiment), and the variance that shot noise gives it, on average.

    A finite source makes the response depend on distance, so the tube is then measured in slabs.
    """
    lines, lenses = SightLines.from_dataset(experiments), Lenses.from_dataset(experiments)
    target, graininess = lines.target, Graininess.from_dataset(experiments)
    ends = np.array([0, target.cutoff])
    if survey.source_radius:
        index, inner = (
            build_index(halo, target),
            target.distance / (1 + 2.0 ** np.arange(12, -7, -1)),
        )
        ends = np.concatenate([[0], inner[inner < target.cutoff], [target.cutoff]])
    events = np.zeros((len(survey.lens_masses), len(lines)))
    variance = np.zeros(len(survey.lens_masses))
    for span in pairwise(ends):
        weights = _bin_weights(survey, lenses, target, span)
        # In the tube, a particle's term of Γ depends only on its mass and its duration.
        term = DAYS_PER_YEAR * lenses.rate_duration_per_mass(target) / lenses.durations
        term *= graininess.particle_mass(np.array([np.mean(span)]))
        for first in range(0, len(lines), _CHUNK):
            part = slice(first, first + _CHUNK)
            slab = experiments.isel(experiment=part)
            if survey.source_radius:
                slab = measure(index, lines[part], lenses, threads, span)
            rates = slab["rate_distribution"].values * np.diff(lenses.duration_edges)
            events[:, part] += weights @ rates.T
            variance += weights**2 @ (term * rates.sum(axis=0)) / len(lines)
    return events, variance


def survey_limits(
    halo: Halo,
    fits: xr.Dataset,
    experiments: xr.Dataset,
    survey: Survey,
    threads: int | None = None,
) -> xr.Dataset:
    """Events and limits: in the standard halo, as simulated, and at the standard local density."""
    model = models_from_dataset(fits)["triaxial"]
    density = local_density(halo, model, experiments["observer"].values)
    events, variance = expected_events(survey, experiments, halo, threads)
    standard = standard_events(survey, Target.from_dataset(experiments))
    rescaling = MODEL_S_LOCAL_DENSITY / density
    chosen = sample_of(events.shape[1], 200_000)
    normal_scores = ndtri(QUANTILES)
    noise_only = np.median(events[:, chosen], axis=1) + normal_scores[::-1, None] * np.sqrt(
        variance
    )
    with np.errstate(divide="ignore"):  # no events, no limit: ∞
        limit = survey.most_events / events[:, chosen]
        limits = {
            "limit_band": (bands(limit, 1), "as simulated"),
            "limit_rescaled_band": (bands(limit / rescaling[chosen], 1), "at the standard density"),
            "limit_noise_band": (survey.most_events / noise_only.clip(0), "from shot noise alone"),
        }
        limit_standard = survey.most_events / standard
    by_mass = ("lens_mass", "experiment")
    return xr.Dataset(
        {
            "expected_events": variable(by_mass, events, "1", "N_exp for a halo wholly of lenses"),
            "expected_events_standard": variable("lens_mass", standard, "1", "N_exp in model S"),
            "local_density": variable("experiment", density, "Msun/kpc3", "at the observer"),
            "rescaling": variable("experiment", rescaling, "1", "standard over local density"),
            "most_events": variable((), survey.most_events, "1", "Poisson upper limit on events"),
            "confidence": variable((), survey.confidence, "1", "confidence level of the limits"),
            "limit_standard": variable("lens_mass", limit_standard, "1", "limit on f in model S"),
        }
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


def _standard_rates(lenses: Lenses, target: Target, z: Array, durations: Array) -> Array:
    """d²Γ/(dz dln t̂) in model S, per year and kpc, shape (z, duration)."""
    speed = 2 * lenses.einstein_radius(z, target) * DAYS_PER_TIME_UNIT / durations[:, None]
    chance = Crossing.isotropic(STANDARD_V_INFINITY, target.drift(z)).speed_density(speed)
    term = np.pi * target.tube_radius(z) ** 2 * lenses.rate_per_momentum(z, target)
    return (MODEL_S.profile(target.centre_distance(z)) * term * chance * speed**2).T


def _bin_weights(
    survey: Survey, lenses: Lenses, target: Target, span: tuple[float, float]
) -> Array:
    """(lens mass, bin): the response averaged over a slab and each bin, as model S fills them."""
    z, dz = gauss(16, *span)
    steps = 2 ** ((np.arange(_STEPS_IN_A_BIN) + 0.5) / _STEPS_IN_A_BIN / 4)
    durations = np.outer(lenses.duration_edges[:-1], steps).ravel()
    filling = dz[:, None] * (_standard_rates(lenses, target, z, durations) + 1e-30)
    weighted = (survey.response(lenses, target, z, durations) * filling).sum(axis=1)
    shape = (len(lenses.durations), _STEPS_IN_A_BIN)
    return weighted.reshape(-1, *shape).sum(axis=2) / filling.sum(axis=0).reshape(shape).sum(axis=1)
