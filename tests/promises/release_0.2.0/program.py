"""Uses all that release 0.2.0 added to the library, and prints its numbers as JSON.

python program.py HALO.npz
"""

import json
import sys
import tempfile
from pathlib import Path

import astropy.units as u
import numpy as np

import halolens

units = {"length": "kpc", "velocity": "km/s", "mass": "Msun"}
halo = halolens.read_snapshot(sys.argv[1], units=units, disc_axis=[0, 0, 1])
suite = halolens.milky_way()
found = {"halos": len(suite), "with a disc": sum(one.disc_axis is not None for one in suite)}

ogle = halolens.limit("ogle-lmc", halo, masses=[0.1, 1] * u.Msun, observers="sphere", threads=1)
found["OGLE's limit"] = ogle["limit_standard"].values.tolist()
found["OGLE's events from the LMC"] = ogle["expected_events_target"].values.tolist()
found["OGLE's factor"] = ogle["factor_band"].sel(quantile=0.5).values.tolist()

spread = halolens.limit(
    {"base": "ogle-lmc", "exposure": 2e9},
    suite[:2],
    mass_function=lambda mass: np.exp(-(np.log(mass) ** 2)),
)
found["with a mass function"] = spread["limit_standard"].item()

with tempfile.TemporaryDirectory() as folder:
    curve = Path(folder, "curve.txt")
    curve.write_text("0.02 9 4e-11\n0.1 9 3e-12\n")
    lz = halolens.limit(
        "lz-2024",
        suite[0],
        curve=curve,
        curve_mass_unit="TeV",
        curve_limit_unit="pb",
        curve_column=3,
    )
found["a curve"] = [*lz["mass"].values, *(1e47 * lz["limit_standard"].values)]
found["LZ's own limit"] = (
    1e47 * halolens.limit("lz-2024", suite[0], masses=[100]).limit_standard.item()
)
axion = halolens.limit("haloscope", suite[0], density=0.45)
found["haloscope"] = axion["factor_rescaled_band"].sel(quantile=0.5).size

survey = halolens.run_survey(
    halo, "eros2-lmc", steps=3, observers="sphere", lens_masses=[1], events_seen=1
)
found["survey"] = [survey["limit_standard"].item(), survey["expected_events"].mean().item()]
detectors = halolens.run_detectors(
    halo,
    spheres={"count": 4, "radius": 4},
    observer={"radius": 8.5},
    nuclei=["Ge"],
    wimp_masses=[100],
    thresholds=[5],
)
found["detectors"] = detectors["limit_factor_pooled"].item()
fitted = halolens.analyse(halo, "lmc", steps=2, shape_radius=40, fit={"bootstrap": 2})
found["fits"] = fitted["scale_radius"].values[:5].tolist()
print(json.dumps(found, indent=1))
