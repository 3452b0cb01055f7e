"""What the reproduction of Widrow & Dubinski (1998) found, in a few lines."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from halolens.paper.claim import ANY_HALO, THIS_HALO
from halolens.text.wording import percent


def paper_sentences(claims_file: Path) -> list[str]:
    """The paper's main result in one halo, if that has sight lines, and the tally of its claims."""
    halo = claims_file.parent.name
    claims = pd.read_csv(claims_file, index_col="claim")
    sentences = []
    if "Spherical model: rms μ_τ" in claims.index:
        error = claims.loc["Spherical model: rms μ_τ"]
        spherical = claims.loc["Spherical model: rms ε_τ"]
        triaxial = claims.loc["Triaxial model: rms ε_τ"]
        sentences.append(
            f"In {halo}, a spherical model misjudges the optical depth by {percent(error['ours'])} "
            f"rms (paper: {percent(float(error['paper']))}). That is {spherical['ours']:.2f} "
            f"times the shot noise (paper: {spherical['paper']}), and a triaxial model leaves "
            f"{triaxial['ours']:.2f} times (paper: about {triaxial['paper']})."
        )
        if "Not the paper's geometry" in str(error["note"]):
            sentences.append(
                f"The target or the observers of {halo} are not the paper's geometry, so these "
                "errors need not match the paper's."
            )
    tested = claims[claims["agrees"] != "not tested"]
    general = tested["agrees"][tested["kind"] == ANY_HALO] == "yes"
    own = tested["agrees"][tested["kind"] == THIS_HALO] == "yes"
    sentences.append(
        f"Widrow & Dubinski (1998): {general.sum()} of {len(general)} claims that hold for any "
        f"halo agree, and {own.sum()} of {len(own)} on their own halo hold in {halo}."
    )
    return sentences


def paper_summary(claims_files: Sequence[Path], figures: Sequence[Path]) -> str:
    """`paper.txt`, with which the target `paper` ends."""
    lines = [line for file in claims_files for line in paper_sentences(file)]
    names_by_folder: dict[Path, list[str]] = {}
    for figure in figures:
        names_by_folder.setdefault(figure.parent, []).append(figure.name)
    for folder, names in names_by_folder.items():
        lines.append(f"{len(names)} figures, {names[0]} to {names[-1]}, are in {folder}/")
    lines.append(f"Each claim is in {', '.join(map(str, claims_files))}, beside table1.csv.")
    return "".join(f"{line}\n" for line in lines)
