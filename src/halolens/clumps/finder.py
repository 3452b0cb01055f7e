"""Clumps: groups of particles far denser in phase space than the smooth halo about them.

The smooth halo is the halo itself, scrambled: each particle is turned at random about the centre,
in coordinates that make the halo and its velocities round. That keeps the profile, the shape and
the anisotropy, and destroys all substructure. If the halo is smooth, the six-dimensional volumes
that hold a point's k nearest neighbours in it and in its scrambled twin are two independent
Gamma(k) draws, so their ratio, the contrast, follows an F distribution.

Scrambling destroys a dark disc too, which is dense in phase space but no clump. So a point of high
contrast is also compared with its own images, turned about each axis that a disc may have.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from scipy.special import fdtrc

from halolens.halo import Halo
from halolens.models.shape import Shape
from halolens.numerics.sampling import sample_of
from halolens.units import Array

NEIGHBOURS = 16
SPEED_PER_LENGTH = 20.0  # km/s that count as 1 kpc
MOST_PARTICLES = 1_000_000  # a finer halo is thinned to this, for the search alone
_WIDEST = 3.5  # kpc in phase space; a point with its k neighbours no nearer is in no clump
_SEED_SHARE = 0.25  # of the particles are tried; a clump is then followed out from any one of them
_PEAK_CONTRAST = 30.0  # real halos have streams and rotation, which give contrasts of a few
_MEMBER_CONTRAST = 8.0  # neighbours above it are linked into one clump
_DISC_CONTRAST = 2.0  # images this much denser than the twin lie in a disc
_MOST_P_VALUE = 0.003  # 3σ
_INNERMOST = 3.0  # kpc; the cusp's contrast hangs on the exact centre
_MARGIN = 5.0  # kpc beyond the reach, so that clumps at its edge are whole


@dataclass(frozen=True, eq=False)
class Clump:
    """A group of particles that move together, and how sure we are of it.

    Attributes:
        members: indices into the halo's particles.
        weight: particles that each member stands for; above 1 where the halo was thinned.
        contrast: the peak phase-space density over the smooth halo's.
        p_value: the probability that a smooth halo holds such a peak anywhere within reach.
    """

    members: Array
    weight: float
    contrast: float
    p_value: float


class PhaseSpace:
    """The particles within `reach` of the centre, and their scrambled twins."""

    def __init__(self, halo: Halo, shape: Shape, reach: float, threads: int | None = None) -> None:
        outer = min(reach + _MARGIN, halo.complete_radius)
        # Twins come from the whole ellipsoid that holds the sphere.
        stretched = shape.to_unit_sphere(halo.position)
        wide = np.flatnonzero(np.einsum("ij,ij->i", stretched, stretched) < (outer / shape.q2) ** 2)
        self.weight = max((halo.radius < outer).sum() / MOST_PARTICLES, 1.0)
        wide = wide[sample_of(len(wide), round(len(wide) / self.weight))]
        self.indices = wide[halo.radius[wide] < outer]
        self.points = _phase_points(halo.position[self.indices], halo.velocity[self.indices])
        radius = halo.radius[self.indices]
        self.searched = (radius > _INNERMOST) & (radius < reach)
        position, velocity = _scramble(stretched[wide], halo.velocity[wide], shape)
        twins = _phase_points(position, velocity)[np.linalg.norm(position, axis=1) < outer]
        self._own = KDTree(self.points, leafsize=32, balanced_tree=False)
        self._smooth = KDTree(twins, leafsize=32, balanced_tree=False)
        self._workers = threads or -1
        self.disc_axes = [] if halo.disc_axis is None else [halo.disc_axis]

    def add_disc_axis(self, chosen: Array) -> None:
        """The mean direction of these particles' angular momenta."""
        spins = np.cross(self.points[chosen, :3], self.points[chosen, 3:])
        total = (spins / np.linalg.norm(spins, axis=1, keepdims=True).clip(1e-30)).sum(axis=0)
        if total.any():
            self.disc_axes.append(total / np.linalg.norm(total))

    def contrast(self, chosen: Array, widest: float = _WIDEST) -> tuple[Array, Array]:
        """The contrast at these particles, 0 where they are too sparse; and their neighbours."""
        points = self.points[chosen]
        own, neighbours = self._own.query(
            points, NEIGHBOURS + 1, distance_upper_bound=widest, workers=self._workers
        )
        dense = np.isfinite(own[:, -1])
        smooth, _ = self._smooth.query(points[dense], [NEIGHBOURS], workers=self._workers)
        contrast = np.zeros(len(chosen))
        contrast[dense] = (smooth[:, 0] / np.maximum(own[dense, -1], 1e-6)) ** 6
        contrast = np.nan_to_num(contrast, posinf=0.0)
        high = np.flatnonzero(contrast > _MEMBER_CONTRAST)
        for axis in self.disc_axes:
            ring = (self._spacing_round(axis, points[high]) / np.maximum(own[high, -1], 1e-6)) ** 6
            contrast[high] = np.where(_DISC_CONTRAST * ring < contrast[high], ring, contrast[high])
        return contrast, neighbours

    def _spacing_round(self, axis: Array, points: Array) -> Array:
        """The median distance to the kth neighbour, of each point's images turned about `axis`."""
        turns = Rotation.from_rotvec(np.outer([0.5, 1, 1.5], np.pi * axis)).as_matrix()
        images = np.array([points @ np.kron(np.eye(2), turn).T for turn in turns])
        spacing, _ = self._own.query(
            images, [NEIGHBOURS], distance_upper_bound=1.5 * _WIDEST, workers=self._workers
        )
        return np.sort(spacing[..., 0], axis=0)[1]


def probability_of_contrast(contrast: Array | float) -> Array:
    """The probability that one point of a smooth halo has this contrast or more."""
    return fdtrc(2 * NEIGHBOURS, 2 * NEIGHBOURS, contrast)


def find_clumps(halo: Halo, shape: Shape, reach: float, threads: int | None = None) -> list[Clump]:
    """The significant clumps within `reach` of the centre, the most massive first."""
    space = PhaseSpace(halo, shape, reach, threads)
    searched = np.flatnonzero(space.searched)
    seeds = searched[sample_of(len(searched), round(_SEED_SHARE * len(searched)))]
    contrast = np.full(len(space.points), np.nan)
    contrast[seeds], _ = space.contrast(seeds)
    space.add_disc_axis(searched)  # a thick disc shows in the spin of all, and a thin one here:
    space.add_disc_axis(seeds[contrast[seeds] > _MEMBER_CONTRAST])

    def p_value(peak: Array | float) -> Array:
        return np.minimum(len(searched) * probability_of_contrast(peak), 1)

    group = _link_members(space, contrast, seeds[contrast[seeds] > _MEMBER_CONTRAST])
    peaks = space.searched & (contrast > _PEAK_CONTRAST)
    clumps = []
    for label in np.unique(group[peaks]):
        members = np.flatnonzero(group == label)
        peak = float(contrast[members[peaks[members]]].max())
        if len(members) >= NEIGHBOURS and p_value(peak) < _MOST_P_VALUE:
            clumps.append(Clump(space.indices[members], space.weight, peak, float(p_value(peak))))
    return sorted(clumps, key=lambda clump: -halo.mass[clump.members].sum())


def _link_members(space: PhaseSpace, contrast: Array, front: Array) -> Array:
    """A group's number for each point, by friends of friends outwards from the points in `front`.

    `contrast` is filled in for each point that is visited.
    """
    visited = np.zeros(len(contrast), dtype=bool)
    links = [np.empty((2, 0), dtype=int)]  # a member, and one of its neighbours
    while len(front):
        visited[front] = True
        contrast[front], neighbours = space.contrast(front)
        is_member = contrast[front] > _MEMBER_CONTRAST
        reached = neighbours[is_member].ravel()
        links.append(np.stack([front[is_member].repeat(NEIGHBOURS + 1), reached]))
        front = np.unique(reached[~visited[reached]])
    member, neighbour = np.concatenate(links, axis=1)
    is_link = contrast[neighbour] > _MEMBER_CONTRAST
    ends = member[is_link], neighbour[is_link]
    graph = coo_array((np.ones(is_link.sum()), ends), shape=(len(contrast), len(contrast)))
    _, group = connected_components(graph, directed=False)
    return group


def _phase_points(position: Array, velocity: Array) -> Array:
    return np.hstack([position, velocity / SPEED_PER_LENGTH])


def _scramble(stretched: Array, velocity: Array, shape: Shape) -> tuple[Array, Array]:
    """Positions and velocities, each particle's turned by one random rotation."""
    inner = np.einsum("ij,ij->i", stretched, stretched) < shape.radius**2
    moments = velocity[inner].T @ velocity[inner] if inner.sum() > 3 else np.eye(3)
    variances, vectors = np.linalg.eigh(moments)
    unwhiten = shape.axes @ (vectors * np.sqrt(variances)) @ vectors.T
    turn = Rotation.random(len(velocity), rng=np.random.default_rng(0))
    position = turn.apply(stretched) * [1, shape.q1, shape.q2] @ shape.axes
    return position, turn.apply(velocity @ np.linalg.inv(unwhiten)) @ unwhiten
