"""Published halo models, which are compared with a halo but not fitted to it."""

import numpy as np

from halolens.models.density import NFW, DensityModel, Isothermal
from halolens.units import G

STANDARD_V_INFINITY = 220.0  # km/s
PAPER_V_INFINITY = 212.0
MODEL_S_LOCAL_DENSITY = 7.9e6  # Msun/kpc³ at 8.5 kpc


def isothermal_halo(v_infinity: float, core_radius: float, q: float = 1.0) -> Isothermal:
    """The cored isothermal halo, oblate (q < 1) or prolate (q > 1) at a fixed v∞."""
    if q == 1:
        boost = 1.0
    elif q < 1:
        boost = np.sqrt(1 - q**2) / (q * np.arccos(q))
    else:
        boost = np.sqrt(q**2 - 1) / (q * np.arccosh(q))
    scale_mass = boost * q * v_infinity**2 * core_radius / G
    if q > 1:  # radii are measured along the long axis, which is now the axis of symmetry
        return Isothermal(scale_mass, q * core_radius, 1 / q, 1 / q)
    return Isothermal(scale_mass, core_radius, 1.0, q)


# The surveys' standard halo (Alcock et al. 1997).
MODEL_S = Isothermal(4 * np.pi * 5.0 * MODEL_S_LOCAL_DENSITY * (8.5**2 + 5.0**2), 5.0)

ANALYTIC_MODELS: dict[str, DensityModel] = {
    "standard": isothermal_halo(STANDARD_V_INFINITY, 5.0),
    "standard_q0.4": isothermal_halo(STANDARD_V_INFINITY, 5.0, 0.4),
    "standard_q0.6": isothermal_halo(STANDARD_V_INFINITY, 5.0, 0.6),
    "standard_q2": isothermal_halo(STANDARD_V_INFINITY, 5.0, 2.0),
    "model_s": MODEL_S,
    "paper_I": NFW(5.2e11, 21.4, 0.55, 0.44),
    "paper_II": NFW(5.2e11, 21.2, 0.5, 0.5),
    "paper_III": NFW(6.5e11, 15.9),
}
# km/s. A published model comes with its own speeds, whatever the halo that it is compared with.
PUBLISHED_V_INFINITY = {
    name: PAPER_V_INFINITY if name.startswith("paper") else STANDARD_V_INFINITY
    for name in ANALYTIC_MODELS
}
