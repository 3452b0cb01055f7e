"""What each observer measures: τ in the cone; Γ and dΓ/dt̂ in the tube."""

import numpy as np
import xarray as xr

from halolens.geometry import SightLines
from halolens.halo import Halo
from halolens.lensing.kernel.index import ParticleIndex, build_index, covers
from halolens.lensing.kernel.sums import SUMS, measure_sums
from halolens.lensing.kernel.terms import Geometry
from halolens.lensing.lenses import DURATION_BINS, Lenses
from halolens.numerics.threads import map_chunks
from halolens.storage import variable
from halolens.units import DAYS_PER_TIME_UNIT, DAYS_PER_YEAR, Array

_CHUNK = 432


def measure(
    particles: Halo | ParticleIndex,
    lines: SightLines,
    lenses: Lenses,
    threads: int | None = None,
    span: tuple[float, float] | None = None,
) -> xr.Dataset:
    """Sums over the particles in each experiment's volumes, or over a `span` of distances."""
    target = lines.target
    index = build_index(particles, target) if isinstance(particles, Halo) else particles
    near, far = span or (0.0, target.cutoff)
    spheroids = covers(target, near, far)

    # Half way to the target L − z = z, so the terms there give the kernel's sums their units.
    middle = np.array(target.distance / 2)
    tau_unit = float(lenses.tau_per_mass(middle, target))
    rate_unit = float(lenses.rate_per_momentum(middle, target) * middle)
    duration_unit = 2 * DAYS_PER_TIME_UNIT * lenses.einstein_radius(middle, target) / middle
    drift_near, drift_far = target.drift(np.array([0.0, target.distance]))
    geometry = Geometry(
        observer=tuple(target.observer.tolist()),
        distance=target.distance,
        opening=(target.radius / target.distance) ** 2,
        near=float(near),
        far=float(far),
        drift=tuple(drift_near.tolist()),
        drift_slope=tuple(((drift_far - drift_near) / target.distance).tolist()),
        duration_scale=float(lenses.duration_edges[-1] / duration_unit) ** 2,
    )
    per_day = rate_unit / np.diff(lenses.duration_edges)
    sums = np.empty((len(lines), len(SUMS)))
    distribution = np.empty((len(lines), DURATION_BINS), dtype=np.float32)

    order = _neighbours_together(lines)
    frames = np.require(lines.frames, float, ["C", "W"])
    constants = target.basis, geometry, per_day

    def work(part: slice) -> None:
        measure_sums(index, spheroids, frames, order[part], *constants, sums, distribution)

    map_chunks(work, len(lines), _CHUNK, threads, "measuring")
    total = dict(zip(SUMS, sums.T, strict=True))
    rate = rate_unit * total["tube"]
    with np.errstate(invalid="ignore", divide="ignore"):  # an empty tube has no speed: NaN
        v_infinity = np.sqrt(total["tube_energy"] / total["tube_mass"])
        duration = DAYS_PER_YEAR * lenses.rate_duration_per_mass(target) * total["tube_mass"] / rate
    columns = {
        "tau": (tau_unit * total["cone"], "1", "optical depth"),
        "tau_noise": (tau_unit * np.sqrt(total["cone_squares"]), "1", "√Σ(terms of τ)²"),
        "event_rate": (rate, "1/yr", "events for each star"),
        "event_rate_noise": (rate_unit * np.sqrt(total["tube_squares"]), "1/yr", "√Σ(terms of Γ)²"),
        "mean_duration": (duration, "d", "mean event duration ⟨t̂⟩"),
        "v_infinity": (v_infinity, "km/s", "the tube's own v∞, √⟨v⊥²⟩ in the halo's frame"),
        "tube_mass": (total["tube_mass"], "Msun", "mass in the tube"),
        "n_cone": (total["n_cone"].astype(np.int32), "1", "particles in the cone"),
        "n_tube": (total["n_tube"].astype(np.int32), "1", "particles in the tube"),
    }
    variables = {name: variable("experiment", *column) for name, column in columns.items()}
    variables["rate_distribution"] = variable(
        ("experiment", "duration"), distribution, "1/(yr d)", "dΓ/dt̂; end bins take the overflow"
    )
    return xr.Dataset(variables | lenses.to_variables(), lenses.duration_coordinates())


def _neighbours_together(lines: SightLines) -> Array:
    """An order in which one experiment finds the last one's particles still in the cache."""
    target = lines.target
    middle = target.cutoff / 3 * target.basis[2] - (target.observer_radius, 0, 0)
    # Cells of a point on the sight line, then of the observer; both are sums of a frame's rows.
    weights = np.kron([12 / target.reach * middle, (3, 0, 0)], np.eye(3))
    cells = np.floor(lines.frames.reshape(-1, 9) @ weights.T)
    return np.argsort(cells @ 32.0 ** np.arange(5, -1, -1))
