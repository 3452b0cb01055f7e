"""Reading one YAML file, however it was saved."""

import re
from pathlib import Path
from typing import Any

import yaml

from halolens.errors import InputError, warn
from halolens.text.decoding import is_in_a_code_page, read_text

# Fortran's exponents, and decimal commas that cannot be thousands separators.
_ODD_NUMBER = re.compile(r"[-+]?\d+(\.\d*[dD][-+]?\d+|[dD][-+]\d+|,(?!\d{3}$)\d+([eEdD][-+]?\d+)?)")
_OCTAL_OR_BASE_60 = re.compile(r"[-+]?(0[\d_]+|\d[\d_]*:[\d:._]+)")


class _Loader(yaml.SafeLoader):
    """Refuses a key given twice, where YAML would keep the last without a word."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(
                    None, None, f"`{key.value}` is given twice", key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        """YAML 1.1 reads 045 as octal and 1:30 as 90. They stay text, for the models to read."""
        if kind is yaml.ScalarNode and _OCTAL_OR_BASE_60.fullmatch(value):
            return self.DEFAULT_SCALAR_TAG
        return super().resolve(kind, value, implicit)


def read_yaml(path: str | Path) -> dict[str, Any]:
    text = re.sub(r"(?m)[ \t]+$", "", read_text(path))
    if not text.strip():
        raise InputError(f"{path} is empty. Write your settings in it, or leave the file out.")
    # YAML allows neither tabs in these gaps, nor a word processor's curly quotes.
    text = re.sub(r"(?m)^[ \t]+|(?<=[:,])\t+|\t+(?=#)", lambda gap: gap[0].expandtabs(4), text)
    text = text.replace("“", '"').replace("”", '"')
    try:
        content = yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", "bad text")
        place = f"Line {mark.line + 1} of {path}" if mark else str(path)
        raise InputError(f"{place} is not valid YAML: {problem}. Mend that line.") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} holds no settings. Write lines like `analyse: [mine]`.")
    if is_in_a_code_page(path):
        _check_guessed_letters(content, path)
    return tidy(content or {})


def warn_of_misread_numbers(path: str | Path) -> None:
    """For a file that Snakemake has read by YAML 1.1, and that halolens does not read again."""
    for token in yaml.scan(read_text(path)):
        if not (isinstance(token, yaml.ScalarToken) and token.plain):
            continue
        if _OCTAL_OR_BASE_60.fullmatch(token.value):
            taken = yaml.safe_load(token.value)
            if str(taken).lstrip("+-0") != token.value.lstrip("+-0"):
                warn(f"Snakemake reads {token.value} in {path} as {taken}. Write it in decimal.")


def _check_guessed_letters(value: Any, path: str | Path) -> None:
    """The code page was guessed rightly if the values that depend on it are files that exist."""
    if isinstance(value, dict):
        _check_guessed_letters(list(value.values()), path)
    elif isinstance(value, list):
        for item in value:
            _check_guessed_letters(item, path)
    elif isinstance(value, str) and not value.isascii() and not Path(value).exists():
        warn(
            f"{path} is not UTF-8, so it is read as Latin-1: '{value}'. If that is wrong, save it "
            "as UTF-8."
        )


def tidy(value: Any) -> Any:
    """Keys as text, and numbers as Python reads them."""
    if isinstance(value, dict):
        return {str(key): tidy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [tidy(item) for item in value]
    if isinstance(value, str) and _ODD_NUMBER.fullmatch(value):
        return float(re.sub("[dD]", "e", value).replace(",", "."))
    return value
