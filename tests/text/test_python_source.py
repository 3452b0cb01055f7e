"""A source file's digest follows its code, whatever was kept from an earlier run."""

import os

import pytest

from halolens.text.python_source import read_source


@pytest.fixture
def module(tmp_path):
    path = tmp_path / "module.py"
    path.write_text("def f():\n    import a.b\n    return 1\n")
    return path


def test_an_edit_that_keeps_the_size_and_the_date_is_seen(module):
    before, status = read_source(module), module.stat()
    assert before.imports == ["a.b"] and read_source(module) == before
    module.write_text(module.read_text().replace("1", "2"))
    os.utime(module, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert read_source(module).digest != before.digest


def test_a_half_written_answer_is_worked_out_again(module):
    before = read_source(module)
    (kept,) = module.parent.glob("__pycache__/*")
    kept.write_bytes(kept.read_bytes()[:40])
    assert read_source(module) == before


def test_where_nothing_can_be_kept(module):
    (module.parent / "__pycache__").write_text("a file in the folder's place")
    assert read_source(module).imports == ["a.b"]
