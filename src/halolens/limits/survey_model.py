"""Expected events of a real survey, N_exp = E ∫ ε(t̂) dΓ/dt̂ dt̂, and the limit that follows.

For lenses of mass M, durations are √M and rates 1/√M times those for 1 Msun, so one measurement
of dΓ/dt̂ serves every mass.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincinv

from halolens.geometry import Target
from halolens.lensing.lenses import Lenses
from halolens.lensing.velocities import Crossing
from halolens.lensing.volumes import distance_nodes, tube_mean
from halolens.limits.efficiency import Efficiency, efficiency_of
from halolens.limits.finite_source import threshold_impact
from halolens.models.analytic import MODEL_S, STANDARD_V_INFINITY
from halolens.numerics.quadrature import gauss
from halolens.settings.lensing import SurveySettings
from halolens.units import DAYS_PER_TIME_UNIT, SOLAR_RADIUS, Array

_STEPS_IN_A_BIN = 4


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
    """N_exp for each lens mass in the surveys' standard halo, on the sight line to its `field`."""
    if survey.field:
        target = replace(target, longitude=survey.field[0], latitude=survey.field[1])
    return _events_in_model_s(survey, target, in_tube=False)


def tube_correction(survey: Survey, target: Target) -> Array:
    """What takes events in the target's tube to events on the sight line, for each lens mass.

    A tube must be wide to hold particles, and its mean density is not that on its axis. With this
    factor, particles drawn from the standard halo give the standard's own events.
    """
    averaged = _events_in_model_s(survey, target, in_tube=True)
    return np.divide(
        standard_events(survey, target), averaged, np.ones(len(averaged)), where=averaged > 0
    )


def _events_in_model_s(survey: Survey, target: Target, in_tube: bool) -> Array:
    lenses = Lenses()
    _, z, dz = distance_nodes(target, 32, pieces=8)
    if in_tube:
        dz = dz * tube_mean(MODEL_S.profile, target, z) / MODEL_S.profile(target.centre_distance(z))
    durations = np.geomspace(1e-2, 1e6, 801)
    rates = _standard_rates(lenses, target, z, durations) * np.log(durations[1] / durations[0])
    return np.einsum("mzt,zt,z->m", survey.response(lenses, target, z, durations), rates, dz)


def _standard_rates(lenses: Lenses, target: Target, z: Array, durations: Array) -> Array:
    """d²Γ/(dz dln t̂) in model S, per year and kpc, shape (z, duration)."""
    speed = 2 * lenses.einstein_radius(z, target) * DAYS_PER_TIME_UNIT / durations[:, None]
    chance = Crossing.isotropic(STANDARD_V_INFINITY, target.drift(z)).speed_density(speed)
    term = np.pi * target.tube_radius(z) ** 2 * lenses.rate_per_momentum(z, target)
    return (MODEL_S.profile(target.centre_distance(z)) * term * chance * speed**2).T


def bin_weights(survey: Survey, lenses: Lenses, target: Target, span: tuple[float, float]) -> Array:
    """(lens mass, bin): the response averaged over a slab and each bin, as model S fills them."""
    z, dz = gauss(16, *span)
    steps = 2 ** ((np.arange(_STEPS_IN_A_BIN) + 0.5) / _STEPS_IN_A_BIN / 4)
    durations = np.outer(lenses.duration_edges[:-1], steps).ravel()
    filling = dz[:, None] * (_standard_rates(lenses, target, z, durations) + 1e-30)
    weighted = (survey.response(lenses, target, z, durations) * filling).sum(axis=1)
    shape = (len(lenses.durations), _STEPS_IN_A_BIN)
    return weighted.reshape(-1, *shape).sum(axis=2) / filling.sum(axis=0).reshape(shape).sum(axis=1)
