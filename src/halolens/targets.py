"""Targets as catalogues give them: angles on the sky, and heliocentric motions."""

from dataclasses import replace

import numpy as np

from halolens.geometry import OBSERVER_RADIUS, Target
from halolens.solar import CIRCULAR_SPEED, sun_velocity


def make_target(
    l: float,  # noqa: E741
    b: float,
    distance: float,
    radius: float | None = None,
    angular_radius: float | None = None,
    cutoff: float | None = None,
    moving: bool = False,
    proper_motion: tuple[float, float] | None = None,
    radial_velocity: float = 0.0,
    observer_radius: float = OBSERVER_RADIUS,
    circular_speed: float = CIRCULAR_SPEED,
) -> Target:
    """From the keys of a `targets` entry in the config."""
    if angular_radius:
        radius = distance * np.tan(np.radians(angular_radius))
    radius = radius or distance * Target.radius / Target.distance
    target = Target(l, b, distance, radius, cutoff or np.inf, observer_radius)
    if not moving:
        return target
    sun = sun_velocity(circular_speed)
    target = replace(target, observer_velocity=tuple(sun))
    if proper_motion is None:
        return target

    import astropy.units as u
    from astropy.coordinates import ICRS, Galactic

    place = Galactic(l=l * u.deg, b=b * u.deg).transform_to(ICRS())
    motion = ICRS(
        ra=place.ra,
        dec=place.dec,
        distance=distance * u.kpc,
        pm_ra_cosdec=proper_motion[0] * u.mas / u.yr,
        pm_dec=proper_motion[1] * u.mas / u.yr,
        radial_velocity=radial_velocity * u.km / u.s,
    )
    heliocentric = motion.transform_to(Galactic()).velocity.d_xyz.to_value("km/s")
    return replace(target, velocity=tuple(heliocentric + sun))
