"""The LMC and the Sun as measured: along Galactic X, Y and Z, about the centre of the disc."""

import numpy as np

from halolens.settings.lensing import TargetSettings
from halolens.targets import make_target, sun_velocity
from halolens.units import SUN_RADIUS

# From the Local Volume Database, as are the config's targets.
_LMC = make_target(
    TargetSettings(
        l=280.465,
        b=-32.888,
        distance=49.59,
        moving=True,
        proper_motion=(1.91, 0.229),
        radial_velocity=262.2,
    )
)
SUN_POSITION = np.array([-SUN_RADIUS, 0.0, 0.0])
SUN_VELOCITY = sun_velocity()
LMC_POSITION = SUN_POSITION + _LMC.distance * _LMC.basis[2]
LMC_VELOCITY = np.array(_LMC.velocity)
