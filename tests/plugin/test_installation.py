"""The ZIP, the pip package, and QGIS installs whose numba is missing or broken."""

import json
import os
import subprocess
import sys
import textwrap
import zipfile
from pathlib import Path

import numpy as np
import package
import profiles
import pytest
from checkout import ROOT

from scr_design.plugin import example


def test_the_zip_has_its_licence_and_no_tests_or_binaries(tmp_path):
    names = zipfile.ZipFile(package.build(tmp_path)).namelist()
    assert {"scr_design/LICENSE", "scr_design/metadata.txt", "scr_design/ui/icon.svg"} <= set(names)
    assert not [name for name in names if "/tests/" in name or name.endswith((".pyc", ".nbi"))]


def test_the_zip_runs_under_qgis_process_in_a_clean_profile(tmp_path):
    environment, layers = profiles.install(tmp_path), example.write_layers(tmp_path / "Río 例")
    inputs = example.design_parameters(layers) | {"DENSITY_RASTERS": layers["ruggedness"]}
    inputs |= {"EFFORT": 0.1, "OUTPUT": tmp_path / "d.gpkg", "REPORT": tmp_path / "r.html"}
    pairs = [f"{name}={value}" for name, value in inputs.items()]
    done = profiles.qgis_process(environment, "--json", "run", "scrdesign:optimize", "--", *pairs)
    assert 0.1 < json.loads(done.stdout)["results"]["CV"] < 0.3
    assert (tmp_path / "r.html").stat().st_size > 50_000
    pack = f"DETECTORS={tmp_path / 'd.gpkg'}", f"FIELD_MAP={tmp_path / 'pack.pdf'}"
    profiles.qgis_process(environment, "run", "scrdesign:export", "--", *pack)
    assert (tmp_path / "pack.pdf").read_bytes().startswith(b"%PDF")
    failed = profiles.qgis_process(
        environment, "run", "scrdesign:optimize", "--", *pairs[:2], pairs[-2]
    )
    assert failed.returncode == 1
    assert "[SIGMA]" in failed.stdout + failed.stderr
    assert "Traceback" not in failed.stdout + failed.stderr


def test_pip_gives_every_core_package_and_no_qgis(tmp_path):
    source = tmp_path / "source"
    zipfile.ZipFile(package.build(tmp_path)).extractall(source)
    (source / "scr_design" / "pyproject.toml").write_bytes((ROOT / "pyproject.toml").read_bytes())
    options = [
        "-q",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        tmp_path / "site",
    ]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *options, source / "scr_design"], check=True
    )
    modules = [
        ".".join(path.relative_to(ROOT).with_suffix("").parts) for path in ROOT.glob("core/**/*.py")
    ]
    code = "import sys; sys.modules['qgis'] = None\n" + "\n".join(
        f"import scr_design.{m}" for m in modules
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path / "site", check=True)


@pytest.fixture
def bare_qgis(tmp_path):
    """Runs code in a QGIS whose Python has every package of this one but numba and llvmlite."""
    site, environment = tmp_path / "site", profiles.install(tmp_path)
    site.mkdir()
    for folder in (Path(path) for path in sys.path if path.endswith("-packages")):
        for entry in folder.glob("*"):
            if (
                not entry.name.startswith(("numba", "llvmlite"))
                and not (site / entry.name).exists()
            ):
                (site / entry.name).symlink_to(entry)
    plugins = tmp_path / "profiles" / "default" / "python" / "plugins"
    environment["PYTHONPATH"] = os.pathsep.join(map(str, (site, plugins)))
    start = """
        import os, sys
        from qgis.core import *
        app = QgsApplication([], True)
        app.initQgis()
        import scr_design
        plugin = scr_design.classFactory(None)
        plugin.initProcessing()
        assert not {"numba", "scipy", "matplotlib"} & set(sys.modules)
        def attempt():
            algorithm = app.processingRegistry().createAlgorithmById("scrdesign:adaptivesimulate")
            try:
                algorithm.run({}, QgsProcessingContext(), QgsProcessingFeedback(), {}, False)
            except QgsProcessingException as error:
                print(error)
    """

    def run(code, **variables):
        script = textwrap.dedent(start) + textwrap.dedent(code) + "\nos._exit(0)"
        command = [sys.executable, "-S", "-u", "-c", script]
        done = subprocess.run(
            command, env=environment | variables, capture_output=True, text=True, timeout=90
        )
        assert "Traceback" not in done.stderr, done.stderr
        return done.stdout

    run.site = site
    return run


def test_without_numba_the_plugin_loads_and_says_how_to_get_it(bare_qgis):
    said = bare_qgis("attempt()")
    assert "lacks: numba" in said
    assert "apt install python3-numba" in said


def test_a_numba_that_cannot_compile_is_noticed(bare_qgis):
    broken = "__version__ = '0.60.0'\ndef njit(f):\n    raise RuntimeError('no LLVM')\n"
    (bare_qgis.site / "numba.py").write_text(broken)
    assert "cannot compile (no LLVM)" in bare_qgis("attempt()")


def test_a_numba_that_crashed_qgis_is_noticed_next_time(bare_qgis):
    (bare_qgis.site / "numba.py").write_text("import os\nos.kill(os.getpid(), 9)\n")
    assert bare_qgis("attempt()") == ""
    assert "stopped while it was loading numba" in bare_qgis("attempt()")


def wheel(folder, name, version, code="", needs=()):
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as archive:
        archive.writestr(f"{name}/__init__.py", f"__version__ = '{version}'\n{code}")
        about = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
        about += "".join(f"Requires-Dist: {need}\n" for need in needs)
        files = {
            "METADATA": about,
            "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n",
            "RECORD": "",
        }
        for file, text in files.items():
            archive.writestr(f"{name}-{version}.dist-info/{file}", text)


def test_numba_is_installed_only_on_a_click_and_numpy_is_left_alone(bare_qgis, tmp_path):
    wheels = tmp_path / "wheels"
    wheels.mkdir()
    wheel(wheels, "numba", "0.60.0", "njit = lambda f: f", ["llvmlite", "numpy"])
    wheel(wheels, "numba", "0.99.0", "", ["llvmlite", "numpy>=99"])
    for name, version in (("llvmlite", "0.43.0"), ("numpy", np.__version__), ("numpy", "99.0")):
        wheel(wheels, name, version)
    code = """
        from scr_design.plugin import dependencies, setupcheck
        dialog = setupcheck.SetupCheck(None, dependencies.diagnose())
        dialog.show()
        app.processEvents()
        assert not dependencies.profile_folder().exists()
        dialog.installer.finished.connect(app.quit)
        dialog.install.click()
        app.exec()
        print(dialog.status.text(), sorted(os.listdir(dependencies.packages_folder())))
    """
    said = bare_qgis(code, PIP_NO_INDEX="1", PIP_FIND_LINKS=str(wheels), PIP_CONFIG_FILE=os.devnull)
    assert "ready, with numba 0.60.0" in said
    assert "llvmlite" in said
    assert "numpy" not in said
