"""Principal axes and axis ratios, by the iterated shape tensor."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from halolens.errors import InputError, warn
from halolens.halo import FEWEST_TO_FIT, Halo
from halolens.numerics.sampling import sample_of
from halolens.observers import SPHERE
from halolens.settings.lensing import ShapeSettings
from halolens.storage import axis_coordinate, variable
from halolens.units import Array

_MOST_ITERATIONS = 100
_OBSERVERS_RADIUS = 50.0  # kpc; of the shape about which a search's observers are placed
_ROUGH_SAMPLE = 20_000  # particles
_FLATTEST = 0.05  # c/a; no halo is so flat
_LOPSIDED = 0.04  # of the radius, beyond what shot noise could give


@dataclass(frozen=True, eq=False)
class Shape:
    """An ellipsoid with long semi-axis `radius`; `axes` has rows long, intermediate, short."""

    radius: float
    q1: float = 1.0
    q2: float = 1.0
    axes: Array = field(default_factory=lambda: np.eye(3))

    def to_unit_sphere(self, position: Array) -> Array:
        """Positions along the principal axes, stretched so that the ellipsoids become spheres."""
        return position @ (self.axes.T / [1, self.q1, self.q2])

    def ellipsoidal_radius(self, position: Array) -> Array:
        stretched = self.to_unit_sphere(position)
        return np.sqrt(np.einsum("ij,ij->i", stretched, stretched))

    def to_dataset(self) -> xr.Dataset:
        names = ["long", "intermediate", "short"]
        return xr.Dataset(
            {
                "principal_axes": variable(("principal", "axis"), self.axes, "1", "unit vectors"),
                "axis_ratio": variable(
                    "principal", [1, self.q1, self.q2], "1", "axis length over the long axis"
                ),
                "shape_radius": variable((), self.radius, "kpc", "long semi-axis of the ellipsoid"),
            },
            coords={
                "axis": axis_coordinate(),
                "principal": variable("principal", names, "1", "principal axis"),
            },
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> "Shape":
        _, q1, q2 = dataset["axis_ratio"].values
        return cls(float(dataset["shape_radius"]), q1, q2, dataset["principal_axes"].values)


def measure_shape(halo: Halo, settings: ShapeSettings | None = None) -> Shape:
    """The ellipsoid, of the set long semi-axis, that has the shape of the mass inside it."""
    radius = (settings or ShapeSettings()).radius
    if radius > halo.complete_radius:
        warn(
            f"The shape is measured inside {halo.complete_radius:.1f} kpc, where the data end, "
            f"not {radius:g} kpc."
        )
        radius = halo.complete_radius
    inside = halo.radius <= radius
    if inside.sum() < FEWEST_TO_FIT:
        raise InputError(
            f"Only {inside.sum()} particles lie inside {radius:.3g} kpc, too few to fit a shape "
            f"({FEWEST_TO_FIT} are needed). Raise `shape.radius` (`shape_radius` in the "
            "library), or use a finer simulation."
        )
    position = halo.position[inside]
    mass = halo.mass[inside]
    shape = iterate_shape(position, mass, Shape(radius))
    weight = mass * (shape.ellipsoidal_radius(position) <= radius)
    offset = np.linalg.norm(weight @ position) / weight.sum()
    if offset > radius * (_LOPSIDED + 1.5 / np.sqrt(np.count_nonzero(weight))):
        warn(
            f"The halo is lopsided: inside {radius:.3g} kpc its centre of mass lies {offset:.1f} "
            f"kpc off the centre. A satellite may be setting the axis ratios ({shape.q1:.2f} and "
            f"{shape.q2:.2f}) of the fits. Try a smaller `shape.radius`."
        )
    return shape


def rough_shape(halo: Halo, radius: float) -> Shape:
    """Quickly, from a sample of the particles, to about 1% in the axis ratios."""
    radius = min(radius, halo.complete_radius)
    halo.require_particles(0, radius)
    inside = np.flatnonzero(halo.radius <= radius)
    kept = inside[sample_of(len(inside), _ROUGH_SAMPLE)]
    return iterate_shape(halo.position[kept], halo.mass[kept], Shape(radius), tolerance=3e-3)


def axes_for_observers(halo: Halo, placement: str) -> Array:
    """Observers all round the centre are placed about its rough axes. No others need any."""
    return rough_shape(halo, _OBSERVERS_RADIUS).axes if placement == SPHERE else np.eye(3)


def iterate_shape(position: Array, mass: Array, shape: Shape, tolerance: float = 1e-5) -> Shape:
    """Refine `shape` until its axis ratios change by less than `tolerance`.

    The axes are the eigenvectors of Σ m xᵢxⱼ over the particles inside the ellipsoid, and their
    lengths go as the roots of its eigenvalues.
    """
    for _ in range(_MOST_ITERATIONS):
        weight = mass * (shape.ellipsoidal_radius(position) <= shape.radius)
        moments, vectors = np.linalg.eigh((position.T * weight) @ position)
        if not moments[0] > _FLATTEST**2 * moments[2]:
            raise InputError(
                "The particles lie in a sheet or a line, so no halo shape fits them. "
                "Check the halo's `centre`, `columns` and `particle_types`."
            )
        q2, q1 = np.sqrt(moments[:2] / moments[2])
        change = max(abs(q1 - shape.q1), abs(q2 - shape.q2))
        shape = Shape(shape.radius, q1, q2, _right_handed(vectors.T[::-1]))
        if change < tolerance:
            break
    return shape


def _right_handed(axes: Array) -> Array:
    """Fix the signs that an eigenvector leaves open, so that equal halos get equal observers."""
    long, middle = (axis * np.sign(axis[np.argmax(np.abs(axis))]) for axis in axes[:2])
    return np.array([long, middle, np.cross(long, middle)])
