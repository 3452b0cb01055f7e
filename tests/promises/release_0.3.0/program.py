"""Uses all that release 0.3.0 added to the library, and prints its numbers as JSON.

python program.py HALO.pickle
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import halolens

halo = pickle.loads(Path(sys.argv[1]).read_bytes())
found = {"ring": [len(halo.ring), halo.ring.epochs, halo.ring.row_mass, halo.circular_speed]}

speeds = halolens.local_speeds(halo, observers="solar_circle", observer={"radius": 8.3}, threads=1)
found["density"] = [speeds["density"].item(), speeds["density_band"].sel(quantile=0.5).item()]
for name in ("eta", "eta_standard"):
    found[name] = (1e3 * speeds[name].sel(v_min=[0, 300])).values.ravel().tolist()
found["eta_band"] = 1e3 * speeds["eta_band"].sel(quantile=0.5, v_min=300).item()
found["speed_lab_standard"] = 1e3 * speeds["speed_lab_standard"].sel(speed=305).item()
found["sparse"] = speeds["eta_is_sparse"].sel(v_min=[0, 1000]).values.tolist()

crystal = {
    "kind": "recoil",
    "material": "CaWO4",
    "mass_range": [20, 200],
    "exposure": 1,
    "most_events": 10,
    "splitting": 10,
    "q_power": -2,
    "standard": {"v0": 220, "lab_speed": 232},
    "efficiency": {"points": [[1, 0.5], [30, 1]], "log_log": True},
}
result = halolens.limit(crystal, halo, masses=[100])
found["a crystal"] = [result["rate_standard"].item(), 1e45 * result["limit_standard"].item()]
found["its factor"] = result[result.attrs["quoted"] + "_band"].sel(quantile=0.5).item()
found["its limit"] = 1e45 * result["limit_rescaled_band"].sel(quantile=0.5).item()


def rate(mass, eta):
    return eta(np.array([100.0, 200.0])).sum() / mass


own = halolens.limit({"kind": "recoil", "mass_range": [1, 9], "rate": rate}, [halo], masses=[5])
found["a rate of one's own"] = [1e3 * own["rate_standard"].item(), own["factor"].item()]

table = pd.DataFrame({"mass [GeV]": [30, 100], "limit [cm2]": [2e-48, 3e-48]})
lz = halolens.limit("lz-2024", halo, curve=table)
found["a table as a curve"] = (1e48 * lz["limit_standard"]).values.tolist()
found["LZ's factor"] = lz["factor_rescaled"].values.ravel().tolist()
found["XENON1T"] = 1e42 * halolens.limit("xenon1t-s2", halo, masses=[6])["limit_standard"].item()

best = halolens.limit({"base": "ogle-lmc", "target_halo": {"error": 0.2}}, masses=[1])
found["with no halo"] = [best.sizes["halo"], best["expected_events_standard"].item()]
ends = ("band", "band_error", "between", "within", "target", "noise", "noise_dominates", "bound")
found["its variables"] = [
    int(np.isfinite(best[f"{view}_{end}"]).all())
    for view in ("factor", "factor_rescaled")
    for end in ends
]

detectors = halolens.run_detectors(halo, spheres={"count": 8}, nuclei=["Xe"], wimp_masses=[50])
found["on the ring"] = [detectors["density_pooled"].item(), detectors["axion_snr_pooled"].item()]
found["its band"] = detectors["density_true_band"].sel(quantile=0.5).item()
print(json.dumps(found, indent=1))
