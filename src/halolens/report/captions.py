"""The end of a caption, which says what its figure is of."""

import json
from collections.abc import Mapping, Sequence

import xarray as xr

from halolens.geometry import Target


def target_words(name: str, target: Target) -> str:
    return (
        f"{name}, of radius {target.radius:.3g} kpc at {target.distance:.4g} kpc, seen from "
        f"{target.observer_radius:g} kpc"
    )


def subject_sentences(
    halo: str | None, experiments: Mapping[str, xr.Dataset], results: Sequence[xr.Dataset]
) -> list[str]:
    """`experiments` are by target. Of the `results` that are drawn, a search has its own target."""
    targets = [target_words(name, Target.from_dataset(one)) for name, one in experiments.items()]
    for result in results:
        if result.attrs.get("kind") == "microlensing":
            targets.append(target_words(f"that of {result.attrs['title']}", _target_of(result)))
    sentences = [f"Halo: {halo}."] if halo else []
    if targets:
        sentences.append(f"{'Target' if len(targets) == 1 else 'Targets'}: {'; '.join(targets)}.")
    return sentences


def _target_of(search: xr.Dataset) -> Target:
    from halolens.settings.lensing import ObserverSettings, TargetSettings  # slow to load
    from halolens.targets import make_target

    keys = json.loads(search.attrs["settings"])
    return make_target(TargetSettings(**keys["target"]), ObserverSettings(**keys["observer"]))
