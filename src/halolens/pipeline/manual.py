"""The configuration page and the JSON schema, both generated from the config models.

From a checkout: python -m halolens.pipeline.manual
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from halolens.pipeline.config import Settings
from halolens.settings.checking import section_in

_INTRODUCTION = """# Configuration

<!-- Generated from the config models: python -m halolens.pipeline.manual -->

Settings are laid over one another in this order: [the defaults](../config/config.yaml),
`halolens.yaml` in the working directory, each `--configfile`, and `--config`. Sections merge key by
key; a list is replaced whole. An unknown key stops the run before any job starts. `NAME` is a name
of your own, which becomes a folder. To switch a survey off, set it to `null`.

`halolens run` reads a config in any encoding. Bare `snakemake --configfile` needs UTF-8.
"""


def manual_page() -> str:
    return "\n".join([_INTRODUCTION, *_sections(Settings, "")])


def json_schema() -> str:
    return json.dumps(Settings.model_json_schema(), indent=1, ensure_ascii=False) + "\n"


def _sections(model: type[BaseModel], prefix: str) -> Iterator[str]:
    rows = []
    inner = []
    for name, field in model.model_fields.items():
        if section := section_in(field.annotation):
            inner.append(
                (
                    section,
                    f"{prefix}{name}." + ("NAME." if get_origin(field.annotation) is dict else ""),
                )
            )
            continue
        default = "" if field.is_required() else json.dumps(to_jsonable_python(field.default))
        shown = (
            "no default" if field.is_required() else "none" if default == "null" else f"`{default}`"
        )
        rows.append(f"| `{name}` | {shown} | {field.description}{_choices(field.annotation)} |")
    title = f"`{prefix.rstrip('.')}`" if prefix else "Top level"
    yield "\n".join([f"## {title}", "", "| key | default | meaning |", "|---|---|---|", *rows, ""])
    for section, path in inner:
        yield from _sections(section, path)


def _choices(annotation: object) -> str:
    def words(part: object) -> list[str]:
        if isinstance(part, str):
            return [part]
        return [word for inner in getattr(part, "__args__", ()) for word in words(inner)]

    found = words(annotation)
    return f" Choices: {', '.join(f'`{word}`' for word in found)}." if found else ""


if __name__ == "__main__":
    Path("docs/configuration.md").write_text(manual_page(), encoding="utf-8")
    Path("workflow/schemas/config.schema.json").write_text(json_schema(), encoding="utf-8")
