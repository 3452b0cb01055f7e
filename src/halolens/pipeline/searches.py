"""Finding a search by its name, its file or its keys."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from halolens.errors import InputError
from halolens.settings.bundle import BUNDLE
from halolens.settings.checking import checked, nearest_or_all, overlay
from halolens.settings.searches import SearchSettings
from halolens.text.yaml_files import read_yaml


@cache
def built_in_searches() -> dict[str, Any]:
    """Each one's keys as they are written, with `base` not yet filled in."""
    return read_yaml(BUNDLE / "config" / "searches.yaml")


def find_search(search: Any) -> tuple[str, SearchSettings]:
    """Its name and its checked settings."""
    known = built_in_searches()
    if isinstance(search, Mapping):
        name, keys, origin = "search", dict(search), "the search"
    elif isinstance(search, str) and search.lower() in known:
        name, keys, origin = search.lower(), known[search.lower()], "the search"
    elif isinstance(search, str | os.PathLike) and Path(search).is_file():
        name, keys, origin = Path(search).stem, read_yaml(Path(search)), os.fspath(search)
        if len(keys) == 1 and isinstance(entry := next(iter(keys.values())), dict):
            name, keys = Path(next(iter(keys))).name, entry  # copied with its name
    else:
        raise InputError(
            f"'{str(search)[:60]}' is neither a built-in search nor a YAML file that exists. "
            f"{nearest_or_all(str(search)[:60], list(known))}"
        )
    targets = read_yaml(BUNDLE / "config" / "config.yaml")["targets"] if _names_target(keys) else {}
    whole = filled_in(keys, known, targets)
    return name, checked(
        SearchSettings, whole, lambda path: f"`{'.'.join(path)}` in {origin}" if path else origin
    )


def filled_in(
    keys: Any, searches: Mapping[str, Any], targets: Mapping[str, Any], depth: int = 0
) -> Any:
    """A search's keys over those of its `base`, with a named target written out."""
    if not isinstance(keys, dict):
        return keys
    if _names_target(keys):
        if keys["target"] not in targets:
            cure = nearest_or_all(keys["target"], list(targets))
            raise InputError(
                f"A search has the `target` '{keys['target']}', which is unknown. {cure}"
            )
        keys = keys | {"target": {"moving": False, "cutoff": None} | targets[keys["target"]]}
    if (base := keys.get("base")) is None:
        return keys
    if str(base) not in searches or depth > len(searches):
        cure = nearest_or_all(str(base), list(searches))
        raise InputError(f"A search has the `base` '{base}', which is unknown or itself. {cure}")
    below = filled_in(searches[str(base)], searches, targets, depth + 1)
    if not any(keys is entry for entry in built_in_searches().values()):
        # What was checked against a published limit was the base, and not this.
        below = below | {"standing": "unchecked", "title": ""}
    return overlay(below, keys)


def _names_target(keys: dict[str, Any]) -> bool:
    return isinstance(keys.get("target"), str)
