import json
import os
import shutil
import subprocess
import sys

import pytest
from checkout import ROOT

from scr_design.core.runtime import cache

EXCHANGE, KERNELS = "scr_design.core.search.exchange", "scr_design.core.likelihood.kernels"


@pytest.mark.parametrize(
    ("edited", "changes"),
    [
        ("choices.py", [True, True]),
        ("runtime/vector.py", [True, True]),
        ("model/detection.py", [True, True]),
        ("search/count_criteria.py", [True, False]),
        ("survey/dates.py", [False, False]),
    ],
)
def test_a_fingerprint_follows_what_its_kernels_import(edited, changes, tmp_path, monkeypatch):
    shutil.copytree(cache.CORE, tmp_path / "core", ignore=shutil.ignore_patterns("*.pyc"))
    with (tmp_path / "core" / edited).open("a") as source:
        source.write("X = 1\n")
    before = cache.fingerprints()
    monkeypatch.setattr(cache, "CORE", tmp_path / "core")
    after = cache.fingerprints.__wrapped__()
    assert [before[name] != after[name] for name in (EXCHANGE, KERNELS)] == changes


def test_old_caches_are_cleared_out_and_nothing_else(tmp_path, monkeypatch):
    current = cache.fingerprints()[KERNELS]
    files = ["0123456789ab/x/k.nbi", f"{current}/x/k.nbi", "ba9876543210/thesis.doc", "own/k.nbi"]
    for file in files:
        (tmp_path / file).parent.mkdir(parents=True)
        (tmp_path / file).touch()
    monkeypatch.setenv("SCR_DESIGN_CACHE", str(tmp_path))
    assert cache.folder_for(EXCHANGE).is_dir()
    assert [(tmp_path / file).exists() for file in files] == [False, True, True, True]
    monkeypatch.setenv("SCR_DESIGN_CACHE", str(tmp_path / files[2]))
    assert cache.folder_for(EXCHANGE) is None


def test_the_rehearsal_calls_every_kernel():
    code = """
import checkout, json, sys
checkout.import_plugin()
from scr_design.core import rehearsal
from scr_design.core.runtime import jit
for step in rehearsal.STEPS:
    step()
modules = [module for name, module in sys.modules.items() if name.startswith("scr_design")]
compiled = {v for module in modules for v in vars(module).values() if hasattr(v, "py_func")}
kernels = [function for function in compiled if function.stats.cache_path]
print(json.dumps([{k.__name__: len(k.signatures) for k in kernels}, len(jit._callbacks)]))
"""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    called, callbacks = json.loads(
        subprocess.check_output([sys.executable, "-c", code], env=environment)
    )
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("core/**/*.py"))
    assert list(called.values()) == [1] * source.count("\n@kernel\n")
    assert callbacks == 2 * source.count(" = callback(")


def test_a_file_that_cannot_be_loaded_is_compiled_again(tmp_path):
    code = """
import checkout
checkout.import_plugin()
from scr_design.core.model.detection import reach
print(reach(0, 100.0, 1.0, 0.01), len(reach.stats.cache_hits))
"""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    environment["SCR_DESIGN_CACHE"] = str(tmp_path)

    def answer_and_hits():
        return subprocess.check_output([sys.executable, "-c", code], env=environment).split()

    answer, _ = answer_and_hits()
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:-20])
    assert [answer_and_hits(), answer_and_hits()] == [[answer, b"0"], [answer, b"1"]]
