"""A model's density along a sight line: on its axis, and averaged across the cone and the tube."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import block_diag

from halolens.errors import warn
from halolens.geometry import SightLines, Target
from halolens.models.density import DensityModel
from halolens.numerics.quadrature import disc_rule, gauss
from halolens.numerics.sampling import sample_of
from halolens.units import Array

# Nodes along the line, rings and spokes across it: each rule is checked against the next.
_RULES = ((20, 2, 6), (32, 3, 8), (56, 4, 12), (96, 8, 24), (160, 16, 48))
_TOLERANCE = 2e-4
_POINTS_AT_ONCE = 1 << 16  # few enough to stay in the processor's cache
_UPPER = np.triu_indices(3)


class Densities(NamedTuple):
    """Msun/kpc³, each (experiment, node); a sphere has one row, which serves every experiment."""

    axis: Array
    cone: Array
    tube: Array


def distance_nodes(target: Target, count: int, pieces: int = 1) -> tuple[Array, Array, Array]:
    """θ, z = L sin²θ and dz. In θ, the Einstein radius is smooth at both ends."""
    span = np.arcsin(np.sqrt(target.cutoff / target.distance)) / pieces
    angle, weight = gauss(count, 0, span)
    angle = (span * np.arange(pieces)[:, None] + angle).ravel()
    weight = np.tile(weight, pieces)
    return angle, target.distance * np.sin(angle) ** 2, target.distance * np.sin(2 * angle) * weight


def tube_mean(profile: Callable[[Array], Array], target: Target, z: Array) -> Array:
    """A spherical density profile, averaged across the tube at distances z."""
    points, weights = disc_rule(12, 24)
    across = target.observer[:2] + target.tube_radius(z)[:, None, None] * points
    return (
        profile(np.hypot(np.linalg.norm(across, axis=2), (z + target.observer[2])[:, None]))
        @ weights
    )


@dataclass(frozen=True, eq=False)
class Volumes:
    """A quadrature rule over one target's cone and tube."""

    target: Target
    nodes: int
    rings: int
    spokes: int

    @classmethod
    def fine_enough(cls, lines: SightLines, models: Iterable[DensityModel]) -> "Volumes":
        """The cheapest rule that a finer one confirms, on a sample of the sight lines."""
        bases = lines[sample_of(len(lines), 48)].bases
        models = list(models)
        for rule, finer in pairwise(cls(lines.target, *sizes) for sizes in _RULES):
            ratios = [rule._depths(model, bases) / finer._depths(model, bases) for model in models]
            error = max(np.abs(ratio - 1).max() for ratio in ratios)
            if error < _TOLERANCE:
                return rule
        if error > 10 * _TOLERANCE:
            warn(
                f"The sight lines graze the halo's cusp; predictions are good to {error:.1%} only."
            )
        return finer

    @cached_property
    def z(self) -> Array:
        return distance_nodes(self.target, self.nodes)[1]

    @cached_property
    def dz(self) -> Array:
        return distance_nodes(self.target, self.nodes)[2]

    def refine(self, count: int) -> tuple[Array, Array, Array]:
        """`count` finer z, their dz, and the matrix (node, finer z) that interpolates to them."""
        angle, z, dz = distance_nodes(self.target, 32, pieces=-(-count // 32))
        own = distance_nodes(self.target, self.nodes)[0]
        # The polynomial through the nodes, in Legendre's basis over their interval.
        middle = (own[0] + own[-1]) / 2
        at_own = legvander(own / middle - 1, self.nodes - 1)
        at_finer = legvander(angle / middle - 1, self.nodes - 1)
        return z, dz, np.linalg.solve(at_own.T, at_finer.T)

    def densities(self, model: DensityModel, bases: Array) -> Densities:
        """For each experiment's basis. Single precision is far finer than the rule is."""
        if model.q1 == model.q2 == 1:
            bases = bases[:1]
        metric = bases @ (model.metric / model.scale_radius**2) @ bases.transpose(0, 2, 1)
        # Experiments run along the last axis, so that one matrix product takes all their means.
        metric = metric[:, *_UPPER].T.astype(np.float32)
        means = np.empty((3, self.nodes, len(bases)))
        step = max(_POINTS_AT_ONCE // len(self._products), 1)
        for first in range(0, len(bases), step):
            x = self._products @ metric[:, first : first + step]
            shape = model.shape(np.sqrt(np.maximum(x, 1e-14, out=x), out=x))
            averaged = self._averaging @ shape.reshape(self._averaging.shape[1], -1)
            means[..., first : first + step] = averaged.reshape(3, self.nodes, -1)
        means *= model.scale_density
        return Densities(*means.transpose(0, 2, 1))

    @cached_property
    def _averaging(self) -> Array:
        """(3, point): the weights of the axis's one point, the cone's disc and the tube's disc."""
        return block_diag(1, self._disc[1], self._disc[1]).astype(np.float32)

    @cached_property
    def _disc(self) -> tuple[Array, Array]:
        return disc_rule(self.rings, self.spokes)

    @cached_property
    def _products(self) -> Array:
        """The six products of each point's coordinates; with the metric's six they give m²."""
        disc = self._disc[0][:, None]
        radii = self.target.cone_radius(self.z), self.target.tube_radius(self.z)
        across = np.concatenate(
            [0 * disc[:1] * radii[0][:, None], *(disc * r[:, None] for r in radii)]
        )
        along = np.broadcast_to(self.z[:, None], (*across.shape[:2], 1))
        points = np.concatenate([across, along], axis=2).reshape(-1, 3) + self.target.observer
        rows, columns = _UPPER
        return (points[:, rows] * points[:, columns] * (2 - (rows == columns))).astype(np.float32)

    def _depths(self, model: DensityModel, bases: Array) -> Array:
        """Integrals with the weighting of Γ, which is the hardest of them to get right."""
        weight = self.target.tube_radius(self.z) * self.dz
        return np.array(self.densities(model, bases)) @ weight
