"""Renew the result tables of the README and the manual from a default build.

python docs/quote_results.py
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from halolens.figures.searches import search
from halolens.figures.style import save
from halolens.paper.claim import SLIP
from halolens.report.results import HaloResults, detector_band, limit_factors, recoil_factors
from halolens.report.searches import overview_table, sentence
from halolens.text.wording import number, percent
from halolens.text.yaml_files import read_yaml

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?<=<!-- quoted: )(\w+) -->\n(.*?)(?=<!-- end -->)", re.DOTALL)
EPOCHS = {"16 Gyr": "reference_16gyr", "9.7 Gyr": "reference_9.7gyr"}


def quotations(results: Path) -> dict[str, str]:
    halos = [HaloResults(results, name, ["lmc"], ["eros2-lmc"]) for name in EPOCHS.values()]
    claims = pd.read_csv(halos[0].folder / "claims.csv", dtype={"section": str, "paper": str})
    differing = claims[(claims["agrees"] == "no") & (claims["kind"] != SLIP)]
    differing = differing[~differing["claim"].str.startswith("Table 1")]
    counts = pd.crosstab(claims["kind"], claims["agrees"]).reindex(columns=["yes", "no"])
    checks = xr.load_dataset(results / "toy/validation.nc")[["found", "expected", "tolerance"]]
    epochs = pd.read_csv(results / "ensemble.csv", index_col=0).map(number)
    names = read_yaml(ROOT / "config/config.yaml")["milky_way"]
    searches = {name: xr.load_dataset(results / f"milky_way/{name}.nc") for name in names}
    overview = overview_table(list(searches.values()))
    return {
        "milky_way": markdown_table(list(overview.columns), overview.values),
        "sentence": f"> {sentence(searches['lz-2024'])}\n",
        "headline": _side_by_side(["", "paper", *EPOCHS], [_headline(halo) for halo in halos]),
        "table_one": _table_one(halos[0].open("fits"), claims),
        "tally": markdown_table(["claims", "agree", "differ"], counts.itertuples()),
        "toy": markdown_table(
            ["pooled over the galaxies", "found", "expected", "tolerance"],
            checks.to_pandas().map("{:.3f}".format).itertuples(),
        ),
        "differences": markdown_table(
            ["§", "claim", "paper", "ours", "criterion"],
            differing.assign(ours=differing["ours"].map(number))[
                ["section", "claim", "paper", "ours", "criterion"]
            ].values,
        ),
        "epochs": markdown_table(["", *EPOCHS], epochs.itertuples()),
        "reference": _side_by_side(["", *EPOCHS], [_reference(halo) for halo in halos]),
    }


def _headline(halo: HaloResults) -> dict[str, str]:
    """Keys hold the label's cell and the paper's."""
    predictions, detectors = halo.main("predictions"), halo.open("detectors")
    triaxial, spherical = (predictions.sel(model=name) for name in ("triaxial", "spherical"))
    _, simulated, rescaled, _ = limit_factors(halo.open("surveys/eros2-lmc"))
    return {
        "rms normalised error in τ, triaxial model | about 1": number(triaxial["rms_epsilon_tau"]),
        "the same, spherical model | 2.65": number(spherical["rms_epsilon_tau"]),
        "rms fractional error in τ, spherical model | 33%": percent(spherical["rms_mu_tau"]),
        "experiments above 3σ, triaxial model | 14": str(int((triaxial["epsilon_tau"] > 3).sum())),
        "sight lines that a clump crosses | about 1%": percent(
            halo.main("clumps")["crossed_share"]
        ),
        "EROS-2 limit at 1 Msun, over the standard halo's | ": simulated.brief,
        "the same, at the standard local density | ": rescaled.brief,
        "xenon limit at 50 GeV above 5 keV, over the standard | ": recoil_factors(
            detectors
        ).simulated.brief,
        "haloscope signal-to-noise, over the standard | ": detector_band(
            detectors, "axion_snr"
        ).brief,
    }


def _table_one(fits: xr.Dataset, claims: pd.DataFrame) -> str:
    paper, rows = claims.set_index("claim")["paper"], []
    columns = {"q1": "q1", "q2": "q2", "scale_mass": "M_s [Msun]", "scale_radius": "a_s [kpc]"}
    for model, numeral in {"triaxial": "I", "spheroidal": "II", "spherical": "III"}.items():
        rows.append([f"{numeral}, {model}"])
        for name, heading in columns.items():
            theirs = paper.get(f"Table 1, Model {numeral}: {heading}")
            digits = 3 if name == "scale_radius" else 2
            ours = number(fits[name].sel(model=model), digits)
            rows[-1].append(f"{ours} ({number(float(theirs), digits)})" if theirs else ours)
    return markdown_table(["model", *columns.values()], rows)


def _reference(halo: HaloResults) -> dict[str, str]:
    fits, particles = halo.open("fits"), halo.open("particles")
    shipped = xr.open_dataset(ROOT / "resources" / f"{halo.name}.nc")
    radius, coarse_radius = (
        np.linalg.norm(particles[name], axis=1) for name in ("position", "coarse_position")
    )
    coarse = particles["coarse_mass"].values[coarse_radius < 60].sum()
    fine = particles["mass"].values[radius < 60].sum()
    return {
        "R200 [kpc]": number(fits["r200"]),
        "circular speed at 30 kpc [km/s]": number(fits["circular_speed"].interp(radius=30)),
        "particles inside 50 kpc": f"{int(fits['n_within_50kpc']):,}",
        "heavy particles' share of the mass inside 60 kpc": f"{coarse / (coarse + fine):.2%}",
        "particles in the whole run": f"{int(shipped['simulated_particles']):,}",
        "largest energy drift, over the potential energy": number(shipped["energy_error"], 2),
        "rms force error": f"{float(shipped['force_error']):.2%}",
    }


def _side_by_side(headings: Sequence[str], columns: Sequence[dict[str, str]]) -> str:
    return markdown_table(headings, ([label, *(c[label] for c in columns)] for label in columns[0]))


def markdown_table(headings: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |\n" for row in (headings, *rows)]
    return "".join([lines[0], "|---" * len(headings) + "|\n", *lines[1:]])


def main() -> None:
    quoted = quotations(ROOT / "results")
    for page in PAGES:
        renewed = BLOCK.sub(lambda m: f"{m[1]} -->\n{quoted[m[1]]}", page.read_text("utf-8"))
        page.write_text(renewed, "utf-8")
    save(
        *search(xr.load_dataset(ROOT / "results/milky_way/ogle-lmc.nc")), [ROOT / "docs/limit.png"]
    )


if __name__ == "__main__":
    main()
