"""Laying configs over one another, and saying clearly what is wrong with them."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from halolens.config.files import LOCAL_CONFIG, read_yaml, tidy
from halolens.config.settings import Settings
from halolens.errors import InputError

SHIPPED = "shipped:"  # marks a source in the project's own resources/ folder


def load_settings(
    root: Path, files: Sequence[str | Path] = (), overrides: Mapping[str, Any] | None = None
) -> Settings:
    """The defaults, then ./halolens.yaml, then each of `files`, then `overrides`."""
    local = [LOCAL_CONFIG] if Path(LOCAL_CONFIG).is_file() else []
    layers = {"the defaults": read_yaml(root / "config" / "config.yaml")}
    for file in (*local, *files):
        layers[str(file) if Path(file).name in layers else Path(file).name] = read_yaml(file)
    layers["the command line"] = tidy(dict(overrides or {}))
    merged: dict[str, Any] = {}
    for layer in layers.values():
        merged = _overlay(merged, layer)
    _expand_catalogue_names(merged, read_yaml(root / "config" / "catalogue.yaml"))
    try:
        settings = Settings.model_validate(merged)
    except ValidationError as error:
        raise InputError(_explain(error, layers)) from None
    _check_unused_halos(settings, layers)
    for name, survey in settings.surveys.items():
        if survey and survey.efficiency.table and not Path(survey.efficiency.table).is_file():
            raise InputError(
                f"`surveys.{name}.efficiency.table` is {survey.efficiency.table}, which does not "
                "exist. Give a path from the working directory."
            )
    return settings


def _overlay(below: Any, above: Any) -> Any:
    if not (isinstance(below, dict) and isinstance(above, dict)):
        return above
    return below | {key: _overlay(below.get(key), value) for key, value in above.items()}


def _expand_catalogue_names(config: dict[str, Any], catalogue: dict[str, Any]) -> None:
    halos = config.get("halos")
    for name, halo in halos.items() if isinstance(halos, dict) else ():
        source = halo.get("source") if isinstance(halo, dict) else None
        if isinstance(source, str) and source in catalogue and not Path(source).exists():
            own = {key: value for key, value in halo.items() if key != "source"}
            config["halos"][name] = _overlay(catalogue[source], own)


def _check_unused_halos(settings: Settings, layers: dict[str, dict[str, Any]]) -> None:
    """Whoever adds a halo and forgets `analyse` would get the reference halo's results."""
    defaults, *others = layers.values()
    added = [name for name in settings.halos if name not in defaults["halos"]]
    if added and not any("analyse" in layer for layer in others):
        raise InputError(
            f"`halos.{added[0]}` is defined but `analyse` is not set, so it would not be run. "
            f"Add `analyse: [{', '.join(added)}]`."
        )


def _explain(error: ValidationError, layers: dict[str, dict[str, Any]]) -> str:
    # A misspelt key also makes its true name go missing; the misspelling is the better news.
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    path, model = _follow(fault["loc"])
    key = ".".join(path)
    origin = next((name for name, layer in list(layers.items())[1:] if _holds(layer, path)), None)
    place = f"`{key}` in {origin}" if origin and path else f"`{key}` in the config"
    message = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        known = list(model.model_fields)
        nearest = get_close_matches(path[-1].lower(), known, 1)
        cure = f"Did you mean `{nearest[0]}`?" if nearest else f"The keys here: {', '.join(known)}."
        return f"{place} is not a known key. {cure}"
    if fault["type"] == "missing" and not isinstance(fault["loc"][-1], int):
        return f"{place} is missing. Add it."
    if fault["type"] == "string_pattern_mismatch" and "sha256" not in path:
        return (
            f"{place} has the name '{fault['input']}', which is no safe folder name. Use letters, "
            "digits and _ . + -, and begin with a letter or a digit."
        )
    if fault["input"] == "FILL_IN":
        return f"{place} is still FILL_IN. The snapshot does not give it, so put in its value."
    if fault["type"] == "value_error":
        return f"{place}: {message}." if path else f"{message}."
    if fault["type"] == "model_type":
        message = "Input should be a section of keys and values"
    cure = message.replace("Input should", "It should").replace("Field required", "It is too short")
    # Under `headers` a user may have pasted a secret.
    shown = "" if "headers" in path else f" is {str(fault['input'])[:60]}, which"
    return f"{place}{shown} cannot be used. {cure}."


def _follow(location: Sequence[str | int]) -> tuple[list[str], type[BaseModel]]:
    """The keys in an error's location, less pydantic's own labels; and the model of the last."""
    path: list[str] = []
    model: type[BaseModel] = Settings
    inner: type[BaseModel] | None = Settings
    in_mapping = False
    for part in map(str, location):
        if in_mapping:
            in_mapping = False
        elif inner is None or part == "[key]":
            break
        else:
            model = inner
            annotation = getattr(model.model_fields.get(part), "annotation", None)
            inner = section_in(annotation)
            in_mapping = inner is not None and annotation is not inner
        path.append(part)
    return path, model


def section_in(annotation: Any) -> type[BaseModel] | None:
    """The config section that a field holds, directly or as a mapping's values."""
    if (
        isinstance(annotation, type)
        and not get_args(annotation)
        and issubclass(annotation, BaseModel)
    ):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)


def _holds(layer: Any, path: list[str]) -> bool:
    return not path or (
        isinstance(layer, dict) and path[0] in layer and _holds(layer[path[0]], path[1:])
    )
