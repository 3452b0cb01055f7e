"""Reading one YAML file, however it was saved."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from halolens.errors import InputError, warn
from halolens.text.decoding import is_in_a_code_page, read_text

# Fortran's exponents, and decimal commas that cannot be thousands separators.
_ODD_NUMBER = re.compile(r"[-+]?\d+(\.\d*[dD][-+]?\d+|[dD][-+]\d+|,(?!\d{3}$)\d+([eEdD][-+]?\d+)?)")
# YAML 1.1 reads 045 as octal, 1:30 as 90, and 2023_1 as 20231.
_MISREAD_NUMBER = re.compile(r"[-+]?(0[\d_]+|\d[\d_]*:[\d:._]+|\d+_[\d_]*)")
MOST_LEVELS = 30  # of lists and mappings within one another
MOST_REPEATED = 100_000  # values that aliases stand for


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
        """Numbers that YAML would misread stay text, for the models to read."""
        if kind is yaml.ScalarNode and _MISREAD_NUMBER.fullmatch(value):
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
        _check_size(text, path)
        content = yaml.load(text, _Loader)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:  # a date such as 2024-13-01 is a ValueError
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", str(error).partition("\n")[0])
        place = f"Line {mark.line + 1} of {path}" if mark else str(path)
        raise InputError(f"{place} is not valid YAML: {problem}. Mend that line.") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} holds no settings. Write lines like `analyse: [mine]`.")
    if is_in_a_code_page(path):
        _check_guessed_letters(content, path)
    return tidy(content or {})


class _Size(NamedTuple):
    """Of a value, with its aliases written out."""

    values: int = 1
    levels: int = 0


def _check_size(text: str, path: str | Path) -> None:
    """From the parser's events, since building the values could take hours or the whole stack."""
    anchored: dict[str | None, _Size] = {}
    unclosed: list[tuple[str | None, _Size]] = [(None, _Size())]
    repeated = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        anchor, size = getattr(event, "anchor", None), _Size()
        if isinstance(event, yaml.CollectionStartEvent):
            anchored[anchor] = _Size(levels=MOST_LEVELS + 1)  # a value that holds itself has no end
            unclosed.append((anchor, _Size(levels=1)))
        elif isinstance(event, yaml.NodeEvent | yaml.CollectionEndEvent):
            if isinstance(event, yaml.CollectionEndEvent):
                anchor, size = unclosed.pop()
            elif isinstance(event, yaml.AliasEvent):
                size = anchored.get(anchor, size)
                repeated += size.values
            anchored[anchor] = size
            name, outer = unclosed[-1]
            grown = _Size(outer.values + size.values, max(outer.levels, size.levels + 1))
            unclosed[-1] = name, grown
        place = f"Line {getattr(event.start_mark, 'line', 0) + 1} of {path}"
        if len(unclosed) - 1 + size.levels > MOST_LEVELS:
            raise InputError(f"{place} nests values over {MOST_LEVELS} levels deep. Flatten them.")
        if repeated > MOST_REPEATED:
            raise InputError(
                f"{place} brings the values that aliases (*name) stand for to over "
                f"{MOST_REPEATED:,}. Use fewer aliases."
            )


def warn_of_misread_numbers(path: str | Path) -> None:
    """For a file that Snakemake has read by YAML 1.1, and that halolens does not read again."""
    for token in yaml.scan(read_text(path)):
        if not (isinstance(token, yaml.ScalarToken) and token.plain):
            continue
        if _MISREAD_NUMBER.fullmatch(token.value):
            taken = yaml.safe_load(token.value)
            if str(taken).lstrip("+-0") != token.value.lstrip("+-0"):
                warn(
                    f"Snakemake reads {token.value} in {path} as {taken}. Write it in decimal, or "
                    "in quotes if it is a name."
                )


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
