"""The one place that decides whether a file is cosmological, and what its units are."""

from dataclasses import dataclass, replace

import numpy as np

from halolens.errors import InputError, warn
from halolens.settings.halos import ReadSettings, UnitSettings
from halolens.snapshots.scales import BASE_UNITS, Epoch, Scale, parse_scale
from halolens.snapshots.snapshot import Snapshot
from halolens.units import critical_density

# Gadget's positions are comoving, and its velocities are peculiar ones over √a.
GADGET_A_POWERS = {"length": 1.0, "velocity": 0.5}
_SLICE = 1 << 22
_LATEST_SCALE_FACTOR = 2.0  # a larger `time` is in other units


@dataclass(frozen=True)
class Evidence:
    """What a header says about its run; None where it says nothing.

    Attributes:
        is_comoving: the code's own switch.
        time: a scale factor in a cosmological run, and a time in an isolated one.
        has_box: False if the box is stated to have no size.
        hubble_constant: km/s/Mpc, where it is stated apart from h.
    """

    is_comoving: bool | None = None
    time: float | None = None
    scale_factor: float | None = None
    redshift: float | None = None
    has_box: bool | None = None
    h: float | None = None
    omega_matter: float | None = None
    omega_lambda: float | None = None
    hubble_constant: float | None = None


def differ(one: float, other: float) -> bool:
    """Whether two statements of one number disagree by more than rounding."""
    return abs(one - other) > 0.01 * max(abs(one), abs(other))


def contradiction(source: str, statements: str, cure: str) -> InputError:
    return InputError(f"{source} contradicts itself: {statements}. Say which holds, with {cure}.")


def decide_epoch(said: Evidence, source: str, given: UnitSettings) -> Epoch:
    """The user's word counts first. Headers write 0 for a parameter that was never set."""
    a = None
    if given.comoving is not False:
        a = given.scale_factor or _scale_factor(said, source, bool(given.comoving))
    matter = given.omega_matter or said.omega_matter or None
    vacuum = said.omega_lambda if said.omega_matter and not given.omega_matter else None
    today = None if given.h or a is None else said.hubble_constant
    if today and not 10 < today < 200:
        raise contradiction(source, f"its `Hubble` and h give H₀ = {today:.4g}", "`h` in `units`")
    return Epoch(a, given.h or said.h or None, matter, vacuum, today)


def _scale_factor(said: Evidence, source: str, is_forced: bool) -> float | None:
    cure = "`scale_factor` or `comoving: false` in `units`"
    stated = said.scale_factor or said.time
    redshift = said.redshift
    by_redshift = None if redshift is None or redshift <= -1 else 1 / (1 + redshift)
    has_redshift = bool(redshift and by_redshift and differ(by_redshift, 1))
    is_comoving = is_forced or said.is_comoving
    if is_comoving is None:
        # An isolated run writes redshift 0 beside any time, and may have Ω left over.
        is_today = bool(stated) and (redshift is None or abs((stated or 0) - 1) < 1e-6)
        has_cosmology = bool(said.omega_matter or redshift) and said.has_box is not False
        is_comoving = has_redshift or (has_cosmology and (is_today or bool(redshift)))
    elif not is_comoving and has_redshift and stated and not differ(stated, by_redshift or 0):
        raise contradiction(source, f"it is marked as not comoving, at redshift {redshift:g}", cure)
    if not is_comoving:
        return None
    if not stated or (not said.scale_factor and stated > _LATEST_SCALE_FACTOR and by_redshift):
        if has_redshift and not (said.omega_matter or said.is_comoving or is_forced):
            raise contradiction(source, f"it has redshift {redshift:g}, but no cosmology", cure)
        return by_redshift or 1.0
    if by_redshift and differ(stated, by_redshift) and (redshift or not is_forced):
        statements = f"its scale factor is {stated:g} and its redshift {redshift:g}"
        raise contradiction(source, statements, cure)
    return stated


def settle_units(snapshot: Snapshot, options: ReadSettings) -> list[str]:
    """Lay the user's `units` over the file's. Returns the kinds of unit that are still unknown."""
    cosmology = options.units.model_dump(
        include={"h", "scale_factor", "omega_matter"}, exclude_none=True
    )
    snapshot.epoch = replace(snapshot.epoch, **cosmology)
    needed = [k for k in BASE_UNITS if k != "mass" or options.particle_mass is None]
    given = {kind: text for kind in BASE_UNITS if (text := getattr(options.units, kind))}
    is_gadget = snapshot.a_powers == GADGET_A_POWERS
    if is_gadget and not snapshot.scales and set(needed) - given.keys():
        snapshot.scales = _scales_from_box_mass(snapshot)
    for kind, text in given.items():
        scale = parse_scale(text, kind, "`units`")
        scale = replace(scale, a_power=scale.a_power or snapshot.comoving.get(kind, 0.0))
        if own := snapshot.scales.get(kind):
            ours, theirs = (s.value(snapshot.epoch, snapshot.name) for s in (scale, own))
            if differ(ours, theirs):
                warn(
                    f"`units` gives the {kind} as {text}, {ours / theirs:.4g} times the unit that "
                    f"{snapshot.name} records. Yours is used; leave it out to use the file's."
                )
        elif is_gadget and snapshot.comoving and kind != "velocity" and not scale.h_power:
            _warn_of_missing_h(snapshot, kind, text)
        snapshot.scales[kind] = scale
    return [kind for kind in needed if kind not in snapshot.scales]


def _warn_of_missing_h(snapshot: Snapshot, kind: str, text: str) -> None:
    if snapshot.epoch.h and differ(snapshot.epoch.h, 1):
        warn(
            f"`units` gives the {kind} as {text}, and that is used. But {snapshot.name} is a "
            f"comoving file of Gadget's kind, with h = {snapshot.epoch.h:g}, and those mostly "
            f"have '{text}/h'. If this one has, write that."
        )


def _scales_from_box_mass(snapshot: Snapshot) -> dict[str, Scale]:
    """Gadget's usual units, with the length for which the box holds the cosmic mean density."""
    epoch = snapshot.epoch
    box = snapshot.box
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
                "length": Scale(length, GADGET_A_POWERS["length"], -1, origin),
                "velocity": Scale(1.0, GADGET_A_POWERS["velocity"], 0, "Gadget's convention"),
                "mass": Scale(1e10, 0, -1, origin),
            }
    return {}
