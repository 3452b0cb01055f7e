"""The examples of docs/workflow.md: a rule of one's own, a module, and a script by hand."""

import os
import re
import shutil
import subprocess
import sysconfig

import pytest
import xarray as xr
from helpers import ROOT

PAGE = (ROOT / "docs/workflow.md").read_text("utf-8")
OWN_RULE, MODULE = re.findall(r"(?s)```snakemake\n(.*?)```", PAGE)
RUN_OWN_RULE, RUN_MODULE, BY_HAND = re.findall(r"(?s)```console\n(.*?)```", PAGE)


def shell(lines, folder, succeeds=True):
    path = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
    finished = subprocess.run(
        ["bash", "-ec", lines.replace("$ ", "")],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert (finished.returncode == 0) == succeeds, finished.stderr[-3000:]
    return finished.stdout + finished.stderr


@pytest.fixture
def clone(tmp_path):
    for name in ("workflow", "scripts", "config", "envs", "profiles"):
        shutil.copytree(ROOT / name, tmp_path / name)
    return tmp_path


def test_a_rule_of_one_s_own_follows_its_params(clone):
    (clone / "Snakefile").write_text((ROOT / "Snakefile").read_text("utf-8") + OWN_RULE)
    masses = []
    for radius in (20, 40):
        shell(RUN_OWN_RULE.replace("20", str(radius)), clone)
        masses.append(float((clone / "results/inner_mass.txt").read_text()))
    particles = xr.load_dataset(clone / "results/halos/reference_16gyr/particles.nc")
    inside = (particles["position"] ** 2).sum("axis") < 40**2
    assert masses[0] < masses[1] == pytest.approx(particles["mass"][inside].sum().item(), rel=1e-3)


def test_as_a_module_with_a_prefix(tmp_path):
    (tmp_path / "halolens").symlink_to(ROOT)
    (tmp_path / "Snakefile").write_text(MODULE)
    shell(RUN_MODULE, tmp_path)
    axes = xr.load_dataset(tmp_path / "lens/results/halos/milky-way-03/axes.nc")
    assert axes["shape_radius"] == 30
    assert "Nothing to be done" in shell(RUN_MODULE, tmp_path)
    (tmp_path / "Snakefile").write_text(MODULE.replace('"radius"', '"radios"'))
    assert "Did you mean `radius`" in shell(RUN_MODULE, tmp_path, succeeds=False)


def test_a_script_by_hand(clone):
    (clone / "resources").symlink_to(ROOT / "resources")
    shell(BY_HAND, clone)
    assert xr.load_dataset(clone / "axes.nc")["shape_radius"] == 30
    said = shell("python scripts/axes.py --output axes=other.nc", clone, succeeds=False)
    assert "Give --input particles=PATH" in said and "Traceback" not in said


def test_on_a_file_system_without_locks(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import errno, fcntl\n"
        "def refuse(*_):\n"
        "    raise OSError(errno.ENOLCK, 'No locks available')\n"
        "fcntl.flock = refuse\n"
    )
    run = "PYTHONPATH=. halolens run results/toy/analytic.nc"
    assert "cannot be locked" in shell(run, tmp_path)
    assert "Nothing to be done" in shell(run, tmp_path)


def test_under_conda_a_job_is_lent_this_copy_with_its_halos(tmp_path):
    code = "from halolens.pipeline.hosting import *; prepare_jobs(Path(), uses_conda=True)"
    shell(f"python -c '{code}'", tmp_path)
    code = "import halolens; print(halolens.__file__, len(halolens.milky_way()))"
    said = shell(f"PYTHONPATH=.snakemake/halolens/lent python -c '{code}'", tmp_path)
    assert said.endswith("lent/halolens/__init__.py 16\n")
