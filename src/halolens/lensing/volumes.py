"""A model's density along a sight line: on its axis, and averaged across the cone and the tube."""

import math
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
_TOLERANCE = 2e-4  # relative, between one rule and the next
_CHECKED_LINES = 48
_NODES_IN_A_PIECE = 32
_POINTS_AT_ONCE = 1 << 16  # few enough to stay in the processor's cache
_UPPER = np.triu_indices(3)  # the six distinct entries of a symmetric matrix


class Densities(NamedTuple):
    """Msun/kpc³, each (experiment, node); a sphere has one row, which serves every experiment."""

    axis: Array
    cone: Array
    tube: Array


class Nodes(NamedTuple):
    """Of a quadrature along the line, with z = L sin²θ."""

    angle: Array  # θ
    z: Array
    dz: Array


class FinerNodes(NamedTuple):
    z: Array
    dz: Array
    interpolation: Array  # (node, finer z)


def distance_nodes(target: Target, count: int, pieces: int = 1) -> Nodes:
    """`count` Gauss nodes in each piece of θ, in which R_E is smooth at both ends."""
    span = np.arcsin(np.sqrt(target.cutoff / target.distance)) / pieces
    angle, weight = gauss(count, 0, span)
    angle = (span * np.arange(pieces)[:, None] + angle).ravel()
    weight = np.tile(weight, pieces)
    z = target.distance * np.sin(angle) ** 2
    dz = target.distance * np.sin(2 * angle) * weight
    return Nodes(angle, z, dz)


def tube_mean(density: Callable[[Array, Array], Array], target: Target, z: Array) -> Array:
    """A density, by radius and Galactic height, averaged across the tube at distances z."""
    points, weights = disc_rule(12, 24)
    across = target.observer[:2] + target.tube_radius(z)[:, None, None] * points
    along = (z + target.observer[2])[:, None]
    radius = np.hypot(np.linalg.norm(across, axis=2), along)
    north = target.basis[:, 2]
    height = across @ north[:2] + along * north[2]
    return density(radius, height) @ weights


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
        bases = lines[sample_of(len(lines), _CHECKED_LINES)].bases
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
        return distance_nodes(self.target, self.nodes).z

    @cached_property
    def dz(self) -> Array:
        return distance_nodes(self.target, self.nodes).dz

    def refine(self, count: int) -> FinerNodes:
        """At least `count` nodes, and the matrix that interpolates from this rule's to them."""
        pieces = math.ceil(count / _NODES_IN_A_PIECE)
        angle, z, dz = distance_nodes(self.target, _NODES_IN_A_PIECE, pieces)
        own = distance_nodes(self.target, self.nodes).angle
        # The polynomial through the nodes, in Legendre's basis over their interval.
        middle = (own[0] + own[-1]) / 2
        at_own = legvander(own / middle - 1, self.nodes - 1)
        at_finer = legvander(angle / middle - 1, self.nodes - 1)
        return FinerNodes(z, dz, np.linalg.solve(at_own.T, at_finer.T))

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
            # In place, since the array is large: x², and then x = m over the scale radius.
            x = self._products @ metric[:, first : first + step]
            np.maximum(x, 1e-14, out=x)
            np.sqrt(x, out=x)
            shape = model.shape(x)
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
        on_axis = np.zeros((1, self.nodes, 2))
        in_cone = disc * self.target.cone_radius(self.z)[:, None]
        in_tube = disc * self.target.tube_radius(self.z)[:, None]
        across = np.concatenate([on_axis, in_cone, in_tube])  # (point, node, 2)
        along = np.broadcast_to(self.z[:, None], (*across.shape[:2], 1))
        points = np.concatenate([across, along], axis=2).reshape(-1, 3) + self.target.observer
        rows, columns = _UPPER
        times_counted = np.where(rows == columns, 1, 2)
        return (points[:, rows] * points[:, columns] * times_counted).astype(np.float32)

    def _depths(self, model: DensityModel, bases: Array) -> Array:
        """Integrals with the weighting of Γ, which is the hardest of them to get right."""
        weight = self.target.tube_radius(self.z) * self.dz
        return np.array(self.densities(model, bases)) @ weight
