"""The base of every config section."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints

Positive = Annotated[float, Field(gt=0)]
Vector = tuple[float, float, float]
# Names become folders and Snakemake wildcards.
NAME_PATTERN = r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,99}"
Name = Annotated[str, StringConstraints(pattern=f"^{NAME_PATTERN}$")]
# One name may stand for a list of one, and a name given twice counts once.
Names = Annotated[
    list[Name],
    BeforeValidator(
        lambda names: (
            list(dict.fromkeys(map(str, names)))
            if isinstance(names, list)
            else [names]
            if isinstance(names, str)
            else names
        )
    ),
]


class Section(BaseModel):
    """Refuses unknown keys and NaN. A field's docstring is its entry in the manual."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
    )
