"""The bounds on a YAML file."""

import pytest

from halolens import InputError
from halolens.text.yaml_files import MOST_LEVELS, read_yaml

DOUBLING = "\n".join(
    ["a0: &a0 {x: 1}", *(f"a{n + 1}: &a{n + 1} {{<<: [*a{n}, *a{n}]}}" for n in range(14))]
)
CHAIN = "\n".join(["a0: &a0 [1]", *(f"a{n + 1}: &a{n + 1} [*a{n}]" for n in range(2000))])
WIDE = f"a: &a [{'1,' * 400}]\nb: [{'*a,' * 400}]"


def read(tmp_path, text):
    (tmp_path / "s.yaml").write_text(text)
    return read_yaml(tmp_path / "s.yaml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        pytest.param("a: " + "[" * MOST_LEVELS + "]" * MOST_LEVELS, "levels", id="lists"),
        pytest.param("".join(" " * n + "a:\n" for n in range(900)), "levels", id="mappings"),
        pytest.param("a: &a [*a]", "levels", id="itself"),
        pytest.param(CHAIN, "levels", id="chain"),
        pytest.param(DOUBLING, "aliases", id="merges"),
        pytest.param(WIDE, "aliases", id="wide"),
        pytest.param("a: 2024-13-01", "not valid YAML", id="date"),
    ],
)
def test_runaway_files_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_ordinary_aliases_depths_and_names_are_read(tmp_path):
    assert read(tmp_path, "a: &a {x: 1}\nb: {<<: *a, y: 2023_1}")["b"] == {"x": 1, "y": "2023_1"}
    assert read(tmp_path, "a: " + "[" * (MOST_LEVELS - 1) + "]" * (MOST_LEVELS - 1))
