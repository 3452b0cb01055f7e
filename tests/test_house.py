"""The project's own rules: the direction of imports, and one list of requirements."""

import inspect
import re
import tomllib

import pytest
import yaml
from helpers import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import halolens
from halolens.pipeline.fingerprint import imported_files

PACKAGE = ROOT / "src/halolens"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
# What each part may import, beside itself and the base: the modules that lie in no subpackage.
MAY_IMPORT = {
    "base": set(),
    "snapshots": set(),
    "simulation": set(),
    "models": set(),
    "lensing": {"models"},
    "detectors": {"models"},
    "report": set(),
    "figures": {"report"},
    "config": set(),
    "edge": {"snapshots", "models", "lensing", "detectors", "config"},
}
EDGE = {"__init__", "api", "cli", "job", "launch", "fingerprint"}


def part_of(path):
    if path.parent != PACKAGE:
        return path.parent.name
    return "edge" if path.stem in EDGE else "base"


def test_imports_point_backwards():
    for path in PACKAGE.rglob("*.py"):
        allowed = {"base", part_of(path), *MAY_IMPORT[part_of(path)]}
        assert {part_of(other) for other in imported_files(path)} <= allowed, path
        assert not re.search(r"(?m)^\s*(import|from) snakemake", path.read_text("utf-8")), path


def test_the_conda_environment_has_the_package_s_requirements():
    *conda, from_pip = yaml.safe_load((ROOT / "envs/halolens.yaml").read_text())["dependencies"]
    python = f"python{PROJECT['project']['requires-python']}"
    assert {*conda, *from_pip["pip"]} == {*PROJECT["project"]["dependencies"], python, "pip"}


def test_the_lock_file_meets_every_requirement():
    pins = re.findall(r"(?m)^([\w.-]+)==(\S+)", (ROOT / "requirements.lock").read_text())
    wanted = PROJECT["project"]["dependencies"] + PROJECT["dependency-groups"]["dev"]
    for requirement in map(Requirement, wanted):
        versions = [v for name, v in pins if name == canonicalize_name(requirement.name)]
        assert versions and all(v in requirement.specifier for v in versions), requirement


@pytest.mark.parametrize("name", halolens.__all__)
def test_public_names_are_documented(name):
    assert inspect.getdoc(getattr(halolens, name))
    assert f"`{name}" in (ROOT / "docs/library.md").read_text("utf-8")


def test_the_citation_is_of_this_version_and_credits_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == PROJECT["project"]["version"]
    assert citation["references"][0]["authors"][0]["family-names"] == "Widrow"
