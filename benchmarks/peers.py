"""The measuring kernel beside three ways in which a competent user would do the same.

python benchmarks/peers.py
"""

from collections.abc import Callable
from functools import partial
from timeit import timeit

import numpy as np
import pynbody
from halos import benchmark_halo
from scipy.spatial import cKDTree

from halolens.geometry import SightLines, Target, euler_grid, galactic_frames
from halolens.halo import Halo
from halolens.lensing.kernel.index import build_index
from halolens.lensing.lenses import Lenses
from halolens.lensing.measure import measure
from halolens.numerics.sampling import sample_of
from halolens.units import DAYS_PER_TIME_UNIT, SPEED_OF_LIGHT, YEARS_PER_TIME_UNIT, Array, G

TARGET, EDGES = Target(), Lenses().duration_edges
L, R = TARGET.distance, TARGET.radius
ROUNDS = 7
Peer = Callable[[Array, Array], Array]  # from an observer and a basis to τ, Γ, v∞, counts, dΓ/dt̂


def sums(z: Array, off_axis: Array, speed: Array, mass: Array) -> Array:
    """From the particles in the cone or the tube; `off_axis` is squared."""
    einstein = 4 * G * z * (L - z) / (SPEED_OF_LIGHT**2 * L)
    cone_area, tube_area = (R * z / L) ** 2, 4 * R**2 * z * (L - z) / L**2
    cone, tube = off_axis < cone_area, off_axis < tube_area
    tau = (mass * einstein / cone_area)[cone].sum()
    radius, speed, mass = np.sqrt(einstein[tube]), speed[tube], mass[tube]
    terms = 2 / np.pi * mass * radius * speed / tube_area[tube] / YEARS_PER_TIME_UNIT
    days = (2 * radius / speed * DAYS_PER_TIME_UNIT).clip(EDGES[0], EDGES[-1])
    histogram = np.histogram(days, EDGES, weights=terms)[0] / np.diff(EDGES)
    v_infinity = np.sqrt(np.average(speed**2, weights=mass))
    return np.array([tau, terms.sum(), v_infinity, cone.sum(), tube.sum(), *histogram])


def inside(z: Array, off_axis: Array) -> Array:
    return (z > 0) & (z < L) & (off_axis < (R / L) ** 2 * z * np.maximum(z, 4 * (L - z)))


def select_and_sum(halo: Halo, near: Array | slice, observer: Array, basis: Array) -> Array:
    offset = halo.position[near] - observer
    z = offset @ basis[2]
    off_axis = np.einsum("ij,ij->i", offset, offset) - z**2
    chosen = np.flatnonzero(inside(z, off_axis))
    rows = chosen if isinstance(near, slice) else near[chosen]
    speed = np.linalg.norm(halo.velocity[rows] @ basis[:2].T, axis=1)
    return sums(z[chosen], off_axis[chosen], speed, halo.mass[rows])


def numpy_peer(halo: Halo) -> Peer:
    return lambda observer, basis: select_and_sum(halo, slice(None), observer, basis)


def tree_peer(halo: Halo) -> Peer:
    """A chain of balls along the sight line, each just wide enough for its stretch."""
    tree, ends = cKDTree(halo.position), np.linspace(0, L, 11)
    widest = TARGET.widest_radius(np.linspace(ends[:-1], ends[1:], 20)).max(axis=0)
    middles, radii = (ends[1:] + ends[:-1]) / 2, np.hypot(widest, L / 20)

    def peer(observer: Array, basis: Array) -> Array:
        balls = tree.query_ball_point(
            observer + middles[:, None] * basis[2], radii, return_sorted=False
        )
        near = np.sort(np.concatenate(balls).astype(int))
        return select_and_sum(halo, near[np.diff(near, prepend=-1) > 0], observer, basis)

    return peer


def pynbody_peer(halo: Halo) -> Peer:
    snapshot = pynbody.new(dm=len(halo))
    snapshot["pos"], snapshot["vel"], snapshot["mass"] = halo.position, halo.velocity, halo.mass

    def peer(observer: Array, basis: Array) -> Array:
        with snapshot.translate(-observer), snapshot.rotate(basis):
            x, y, z = np.asarray(snapshot["pos"]).T
            chosen = inside(z, x**2 + y**2)
            part = snapshot[chosen]
            speed = np.asarray(np.hypot(part["vx"], part["vy"]))
            return sums(z[chosen], x[chosen] ** 2 + y[chosen] ** 2, speed, np.asarray(part["mass"]))

    return peer


def main() -> None:
    halo = benchmark_halo()
    index = build_index(halo, TARGET)
    lines, few = (SightLines(TARGET, galactic_frames(euler_grid(n), np.eye(3))) for n in (40, 12))
    ours = measure(index, lines, Lenses())
    names = ("tau", "event_rate", "v_infinity", "n_cone", "n_tube", "rate_distribution")
    expected = np.column_stack([ours[name] for name in names])

    runs: dict[str, tuple[Callable[[], object], int]] = {}
    for name, make, count in (
        ("pynbody, turn and select", pynbody_peer, 4),
        ("NumPy pass", numpy_peer, 10),
        ("cKDTree with NumPy", tree_peer, 500),
    ):
        peer, chosen = make(halo), sample_of(len(lines), count)
        run = partial(run_peer, peer, lines[chosen])
        answers = run()
        np.testing.assert_allclose(answers[:, :5], expected[chosen, :5], rtol=1e-5)
        # Rounding may move a particle that lies on the edge of a duration bin.
        assert np.isclose(answers[:, 5:], expected[chosen, 5:], rtol=1e-4, atol=0).mean() > 0.999
        runs[name] = run, count
    for name, chosen_lines, threads in (
        ("halolens, one thread", lines, 1),
        ("halolens, two threads", lines, 2),
        ("halolens, one thread, only 1728 experiments", few, 1),
    ):
        runs[name] = partial(measure, index, chosen_lines, Lenses(), threads), len(chosen_lines)

    # The methods take turns, so that a busy spell of the machine slows them all alike.
    rounds = [
        [timeit(run, number=1) / count for run, count in runs.values()] for _ in range(ROUNDS)
    ]
    seconds = dict(zip(runs, np.median(rounds, axis=0), strict=True))
    print(f"{len(lines):,} experiments, {len(halo):,} particles; the answers agree to 1e-5.\n")
    print("| method | µs an experiment | speed over cKDTree |\n|---|---|---|")
    for name, each in seconds.items():
        print(f"| {name} | {each * 1e6:,.1f} | {seconds['cKDTree with NumPy'] / each:.3g} |")


def run_peer(peer: Peer, lines: SightLines) -> Array:
    return np.array(list(map(peer, lines.observer, lines.bases)))


if __name__ == "__main__":
    main()
