"""Taking shot noise out of the scatter between observers.

The particles are dealt at random into groups, and each quantity is worked out again with each
group left out. Differences between those replicas are *noise fields*: they vary from observer to
observer as the shot noise does, shared particles and all, and hold nothing else.

The scatter is split into three parts: between halos, smooth in the observer's place, and the rest.
Each is shrunk until its variance is the measured one less that of the noise fields. A part that
does not stand out from the noise is dropped, and an upper bound takes its place.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert
from scipy.special import fdtrc

from halolens.units import Array

GROUPS = 16
_FALSE_ALARM = 0.003  # the chance that noise alone passes for a part of the scatter
_BOUND_SIGMAS = 2.0


class Denoised(NamedTuple):
    """All but `values` are rms, in the quantity's own units, for each of its columns."""

    values: Array  # (halo, observer, ...), with the noise's share of the scatter taken out
    noise: Array  # of one observer
    between: Array  # true scatter between the halos' means
    within: Array  # true scatter between observers in one halo
    between_bound: Array  # what the true scatter stays under, at 2σ
    within_bound: Array


def deal_groups(count: int) -> Array:
    """A group for each particle. Their sizes are random, so that counts have their noise too."""
    return np.random.default_rng(7).integers(GROUPS, size=count)


def leave_each_out(sums: Array) -> Array:
    """From sums over each group (group, ...), those over all the others, scaled to the whole."""
    return (sums.sum(axis=0) - sums) * (len(sums) / (len(sums) - 1))


def smooth_basis(*vectors: Array) -> Array:
    """Orthonormal columns (observer, mode): the dipoles and quadrupoles in these vectors."""
    parts = np.hstack([v / np.linalg.norm(v, axis=1, keepdims=True) for v in vectors]).T
    terms = np.array([*parts, *(a * b for a, b in combinations_with_replacement(parts, 2))]).T
    basis, strength, _ = np.linalg.svd(terms - terms.mean(axis=0), full_matrices=False)
    return basis[:, strength > 1e-6 * np.sqrt(len(terms))]


def remove_noise(values: Array, replicas: Array, bases: Sequence[Array]) -> Denoised:
    """`values` is (halo, observer, ...), and `replicas` is (group, halo, observer, ...).

    `bases` has each halo's `smooth_basis`. An observer with no value, such as an empty sphere has
    of what is normalised, stands at its halo's mean.
    """
    is_known = np.isfinite(values)
    if not (is_known.all() and np.isfinite(replicas).all()):
        total = np.where(is_known, values, 0).sum(axis=1, keepdims=True)
        values = np.where(is_known, values, total / is_known.sum(axis=1, keepdims=True))
        replicas = np.where(np.isfinite(replicas), replicas, values)
    shape, groups = values.shape, len(replicas)
    fields = np.tensordot(helmert(groups) * (groups - 1) / np.sqrt(groups), replicas, 1)
    stack = np.concatenate([values[None], fields]).reshape(groups, *shape[:2], -1)
    means = stack.mean(axis=2, keepdims=True)
    centre, offsets = means.mean(axis=1, keepdims=True), stack - means
    smooth = np.stack([b @ (b.T @ offsets[:, i]) for i, b in enumerate(bases)], axis=1)
    parts = means - centre, smooth, offsets - smooth
    gains, variances, bounds = zip(*(_judge(part) for part in parts), strict=True)
    cleaned = centre[0] + sum(gain * part[0] for gain, part in zip(gains, parts, strict=True))
    sample = shape[0] / max(shape[0] - 1, 1)  # the halos are a sample of all that could be
    squares = (
        np.mean(stack[1:] ** 2, axis=(0, 1, 2)),
        sample * variances[0],
        variances[1] + variances[2],
        sample * bounds[0],
        bounds[1] + bounds[2],
    )
    return Denoised(cleaned.reshape(shape), *(np.sqrt(s).reshape(shape[2:]) for s in squares))


def _judge(part: Array) -> tuple[Array, Array, Array]:
    """The factor that shrinks `part[0]`, its true variance, and a bound; the rest are its noise."""
    rows = part.reshape(len(part), -1, part.shape[-1])
    fields, count = rows[1:].transpose(2, 0, 1), len(rows) - 1
    total = np.mean(rows[0] ** 2, axis=0)
    products = fields @ fields.transpose(0, 2, 1) / rows.shape[1]
    own = np.diagonal(products, axis1=1, axis2=2)
    noise = own.mean(axis=1)
    # Independent fields overlap by chance, and the more so the fewer observers are independent.
    overlap = ((products**2).sum(axis=(1, 2)) - (own**2).sum(axis=1)) / (count * (count - 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        freedom = np.nan_to_num(noise**2 / overlap, nan=1.0, posinf=1.0).clip(1, rows.shape[1])
        stands_out = fdtrc(freedom, count * freedom, total / noise) < _FALSE_ALARM
        excess = (total - noise).clip(0)
        gain = np.where(stands_out, np.sqrt(excess / total), 0.0)
    error = np.sqrt(2 / freedom * noise * (noise + 2 * excess))
    return gain, excess * stands_out, excess + _BOUND_SIGMAS * error
