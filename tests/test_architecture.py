"""Rules that hold across the whole tree."""

import ast
import graphlib
import json
import re
from pathlib import Path

import extract_strings
import pytest
import reference_page
from checkout import ROOT

from scr_design.core import text
from scr_design.plugin.provider import ALGORITHMS

LAYERS = ["core", "ui", "algorithms", "plugin"]
PLOTTING = ("core.plots", "core.reports", "core.tasks.result")
SOURCES = [path for layer in LAYERS for path in sorted((ROOT / layer).rglob("*.py"))]


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = module_of(path).split(".")[: -node.level] if node.level else []
            base = ".".join(filter(None, [*package, node.module]))
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def test_imports_run_one_way_and_form_no_cycle():
    modules = {module_of(path): set(imports_of(path)) for path in SOURCES}
    for module, imported in modules.items():
        layer = module.split(".")[0]
        barred = {*LAYERS[LAYERS.index(layer) + 1 :], "PyQt5", "PyQt6", "scr_design"}
        barred |= {"qgis", "osgeo", "matplotlib"} if layer == "core" else {"numba"}
        barred -= {"matplotlib"} if module.startswith(PLOTTING) else set()
        barred -= {"osgeo"} if module.startswith(("core.geometry", "core.inputs")) else set()
        assert not barred & {name.split(".")[0] for name in imported}, module
        assert "matplotlib.pyplot" not in imported
    graph = {module: found & modules.keys() for module, found in modules.items()}
    graphlib.TopologicalSorter(graph).prepare()
    packages = {}
    for module, found in graph.items():
        package, *others = (".".join(name.split(".")[:2]) for name in (module, *found))
        packages.setdefault(package, set()).update(set(others) - {package})
    graphlib.TopologicalSorter({p: packages[p] for p in packages if p.startswith("core")}).prepare()


def test_qt_objects_are_deleted_through_discard():
    assert [path for path in SOURCES if ".deleteLater" in path.read_text(encoding="utf-8")] == []


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in SOURCES)
    names = [node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert [name for name in names if names.count(name) > 1] == []


@pytest.mark.parametrize("kind", ALGORITHMS)
def test_every_algorithm_and_parameter_has_help(kind, provider):
    algorithm = provider.algorithm(kind.ID)
    assert len(algorithm.shortHelpString()) > 50
    assert [p.name() for p in algorithm.parameterDefinitions() if len(p.help()) < 10] == []
    declared = [item.name() for item in algorithm.declare() if hasattr(item, "isDestination")]
    assert len(declared) == len(set(declared))


def test_the_reference_page_is_that_of_the_code(provider):
    assert reference_page.PAGE.read_text(encoding="utf-8") == reference_page.page(provider), (
        "make generated"
    )


def test_names_that_scripts_and_models_hold_are_all_still_there(provider):
    """interface.json may gain names, but never lose or reorder one."""
    promised = json.loads(Path(__file__).with_name("interface.json").read_text(encoding="utf-8"))
    for name, interface in promised["algorithms"].items():
        algorithm = provider.algorithm(name)
        assert set(interface["parameters"].split()) <= {
            p.name() for p in algorithm.parameterDefinitions()
        }
        assert set(interface["outputs"].split()) <= {
            o.name() for o in algorithm.outputDefinitions()
        }
    from scr_design.core import choices

    for name, members in promised["choices"].items():
        assert [getattr(choices, name)[member] for member in members.split()] == list(
            range(len(members.split()))
        )


def test_every_string_can_be_extracted_and_translated(monkeypatch):
    assert all(
        isinstance(argument, ast.Constant) for _, argument in extract_strings.marked_strings()
    )
    assert "<source>Movement scale σ (metres)</source>" in extract_strings.template()
    monkeypatch.setattr(text, "_translate", str.upper)
    assert ALGORITHMS[2]().displayName() == "DESIGN A SURVEY"


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_layer_readers_import_none_of_the_science():
    """They convert layers into the values that `core.tasks` take, and compute nothing."""
    science = "adaptive assessment field fitting layouts likelihood model search simulation"
    for path in (ROOT / "algorithms" / "reading").glob("*.py"):
        used = {name for name in imports_of(path) if name.startswith("core.")}
        assert not {name.split(".")[1] for name in used} & {*science.split(), "tasks"}, path.name
        assert not {"core.study.landscapes", "core.geometry.mask"} & used, path.name


def test_public_functions_are_documented_and_no_variable_is_called_own():
    for path in SOURCES:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        names = {getattr(node, "id", getattr(node, "arg", "")) for node in ast.walk(tree)}
        assert "own" not in names, path
        if module_of(path).startswith("core."):
            kinds = ast.FunctionDef, ast.ClassDef
            public = [node for node in tree.body if isinstance(node, kinds) and node.name[0] != "_"]
            assert [node.name for node in public if not ast.get_docstring(node)] == [], path
