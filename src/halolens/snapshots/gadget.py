"""Conventions that the Gadget family shares, in HDF5 and in binary files."""

import numpy as np

from halolens.errors import InputError, warn
from halolens.snapshots.scales import Epoch, Scale
from halolens.snapshots.snapshot import Block, Snapshot
from halolens.units import critical_density

# Positions are comoving; velocities are peculiar ones over √a.
COMOVING = {"length": 1.0, "velocity": 0.5}
_SLICE = 1 << 22


def scale_factor(time: float | None, redshift: float | None, omega: float | None) -> float | None:
    """For a header that does not say whether its run is cosmological.

    An isolated run writes redshift 0 beside a time that is no scale factor.
    """
    if redshift:
        return 1 / (1 + redshift)
    if omega and time and (redshift is None or abs(time - 1) < 1e-6):
        return time
    return None


def assign_roles(snapshot: Snapshot) -> None:
    """Types 2 and 3 are a zoom's boundary particles, but an isolated galaxy's disc and bulge."""
    snapshot.stars = ["4"]
    dark = snapshot.blocks(["1"])
    for name in ("2", "3"):
        blocks = snapshot.blocks([name])
        heavy = blocks and dark and _first_mass(blocks) > 1.5 * _first_mass(dark)
        is_coarse = heavy or snapshot.epoch.scale_factor is not None
        (snapshot.coarse if is_coarse else snapshot.stars).append(name)


def check_totals(snapshot: Snapshot, totals: list[int]) -> None:
    """Refuse a set of parts that holds other than the header's numbers of particles."""
    for name, count in snapshot.counts().items():
        if int(name) < len(totals) and (count - totals[int(name)]) % 2**32:
            raise InputError(
                f"The parts of {snapshot.name} hold {count:,} particles of type {name}, but the "
                f"header says {totals[int(name)]:,}. Check that each part is there, once."
            )


def scales_from_box_mass(snapshot: Snapshot) -> dict[str, Scale]:
    """Gadget's usual units, with the length for which the box holds the cosmic mean density."""
    epoch, box = snapshot.epoch, snapshot.box
    if box is None or not (epoch.scale_factor and epoch.h and epoch.omega_matter):
        return {}
    total = sum(
        np.nansum(block.masses(slice(first, first + _SLICE)), dtype=np.float64)
        for block in snapshot.blocks(list(snapshot.types))
        for first in range(0, len(block), _SLICE)
    )
    for length, label in ((1.0, "kpc/h"), (1000.0, "Mpc/h")):
        expected = epoch.omega_matter * critical_density(100) * np.prod(box * length) / 1e10
        if 0.75 < total / expected < 1.1:  # a file may leave out the baryons
            warn(
                f"{snapshot.name} records no units. Its box has the cosmic mean density in {label} "
                "and 1e10 Msun/h, so those are used, with km/s. Set `units` to confirm them."
            )
            origin = "the box's mass (Ω_m ρ_crit box³)"
            return {
                "length": Scale(length, COMOVING["length"], -1, origin),
                "velocity": Scale(1.0, COMOVING["velocity"], 0, "Gadget's convention"),
                "mass": Scale(1e10, 0, -1, origin),
            }
    return {}


def epoch_of(a: float | None, h: float | None, matter: float | None, vacuum: float | None) -> Epoch:
    """Headers write 0 for a parameter that was never set."""
    return Epoch(a, h or None, matter or None, vacuum if matter else None)


def _first_mass(blocks: list[Block]) -> float:
    return float(np.median(blocks[0].masses(slice(0, 1000))))
