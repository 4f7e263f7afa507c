"""The ZIP, the pip package, and QGIS installs whose numba is missing or broken."""

import json
import os
import subprocess
import sys
import textwrap
import zipfile
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import package
import profiles
import pytest
import qgis
from checkout import ROOT

from scr_design.plugin import example, installer, interpreter
from scr_design.ui import compat

WORKING_NUMBA = "__version__ = '0.60.0'\nnjit = lambda f: f\n"


def test_the_zip_has_its_licence_and_no_tests_or_binaries(tmp_path):
    names = zipfile.ZipFile(package.build(tmp_path)).namelist()
    assert {"scr_design/LICENSE", "scr_design/metadata.txt", "scr_design/ui/icon.svg"} <= set(names)
    assert not [name for name in names if "/tests/" in name or name.endswith((".pyc", ".nbi"))]


@pytest.mark.study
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
    project = f"--project_path={example.write_project(tmp_path / 'Río 例')}"
    done = profiles.qgis_process(environment, "run", "scrdesign:export", project, "--", *pack)
    assert done.returncode == 0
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
    del environment["SCR_DESIGN_CACHE"]
    if not (site / "qgis").exists():  # conda keeps it apart.
        (site / "qgis").symlink_to(Path(qgis.__file__).parent)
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


def test_a_numba_that_crashes_is_met_in_a_child_and_qgis_lives(bare_qgis):
    """As in qgis/QGIS#63594, it crashes only once QGIS has started."""
    crash = "import os, sys\nif sys.modules['qgis.core'].QgsApplication.instance(): os.abort()\n"
    (bare_qgis.site / "numba.py").write_text(crash)
    said = bare_qgis("attempt(); print('numba' in sys.modules)")
    assert "crashed when it was tried in a process of its own" in said
    assert "conda-forge" in said and said.endswith("False\n")


@pytest.mark.parametrize(("differs", "is_used"), [(r"\d+:\d+:\d+", True), (r"^\S+", False)])
def test_the_child_may_differ_in_its_build_time_but_not_its_version(bare_qgis, differs, is_used):
    crash = "import os, sys\nif 'scr_design' not in sys.modules: os.abort()\n"
    (bare_qgis.site / "numba.py").write_text(crash)
    code = f"import re; sys.version = re.sub({differs!r}, '3.0.1', sys.version); attempt()"
    assert ("in a process of its own" in bare_qgis(code)) == is_used


def test_a_numba_that_crashed_only_qgis_is_noticed_next_time(bare_qgis):
    crash = "import os, sys\nif 'scr_design' in sys.modules: os.kill(os.getpid(), 9)\n"
    (bare_qgis.site / "numba.py").write_text(crash)
    assert bare_qgis("attempt()") == ""
    assert "stopped while it was loading numba" in bare_qgis("attempt()")


@pytest.mark.parametrize(
    ("name", "code", "cause"),
    [
        ("scipy", "__version__ = '1.4.1'", "version 1.4.1 is older than 1.5"),
        ("matplotlib", "raise ImportError('built for another numpy')", "built for another numpy"),
    ],
)
def test_scipy_and_matplotlib_are_checked_too(bare_qgis, name, code, cause):
    (bare_qgis.site / "numba.py").write_text(WORKING_NUMBA)
    (bare_qgis.site / name).unlink()
    (bare_qgis.site / name).mkdir()
    (bare_qgis.site / name / "__init__.py").write_text(code)
    (bare_qgis.site / name / "spatial.py").touch()
    assert f"{name} is installed but does not work ({cause})" in bare_qgis("attempt()")


def test_the_warm_up_gives_way_shows_itself_and_stops_at_once(bare_qgis):
    slow = "import os, time\nif os.nice(0) == 19:\n"
    slow += "    print('scr_design: step 2 7', flush=True)\n    time.sleep(80)\n"
    (bare_qgis.site / "numba.py").write_text(slow + WORKING_NUMBA)
    code = """
        import time
        from qgis.gui import QgsStatusBar
        from scr_design.plugin.warmup import WarmUp
        from scr_design.plugin.panel import controller
        status = QgsStatusBar()
        status.show()
        for _ in range(2):
            warm_up = WarmUp(status)
            warm_up.start()
            while warm_up.is_busy and warm_up.bar.value() < 3:
                app.processEvents()
                time.sleep(0.01)
            print(warm_up.bar.isVisible(), warm_up.bar.value(), "numba" in sys.modules)
            began = time.time()
            warm_up.stop()
            print(time.time() - began < 1)
    """
    assert bare_qgis(code).split() == ["True", "3", "False", "True"] * 2


def test_the_warm_up_is_done_once_for_each_update(bare_qgis):
    (bare_qgis.site / "numba.py").write_text(WORKING_NUMBA)
    code = """
        import time
        from qgis.gui import QgsStatusBar
        from scr_design.core.runtime import cache
        from scr_design.plugin.warmup import WarmUp
        status = QgsStatusBar()
        warm_up = WarmUp(status)
        for is_updated in (False, False, True):
            if is_updated:
                (cache.CORE / "choices.py").touch()
            warm_up.start()
            print(warm_up.is_busy)
            while warm_up.is_busy:
                app.processEvents()
                time.sleep(0.01)
    """
    assert bare_qgis(code).split() == ["True", "False", "True"]


@pytest.mark.parametrize(
    ("files", "wanted"),
    [
        (["Contents/MacOS/QGIS", "Contents/MacOS/{0}", "Contents/MacOS/python"], 2),
        (["Contents/MacOS/{0}", "Contents/MacOS/python"], 1),
        (["Contents/MacOS/QGIS", "Contents/MacOS/bin/{0}"], 1),
        (["shims/python3", "apps/Python/bin/{0}"], 1),
        (["bin/qgis-ltr-bin.exe", "apps/Python/python.exe"], 1),
    ],
)
def test_the_python_of_each_kind_of_install_is_found(files, wanted, tmp_path, monkeypatch):
    paths = [tmp_path / file.format("python{}.{}".format(*sys.version_info)) for file in files]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    monkeypatch.setattr(sys, "executable", str(paths[0]))
    monkeypatch.setattr(sys, "exec_prefix", str(tmp_path / "apps" / "Python"))
    assert interpreter.python() == str(paths[wanted])


NO_WHEEL = "ERROR: No matching distribution found for numba>=0.56"


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        ("python3: No module named pip", "has no pip"),
        (f"connection broken by 'NewConnectionError(...)'\n{NO_WHEEL}", "cannot reach"),
        (f"connection broken by 'SSLError(...)'\n{NO_WHEEL}", "secure connection"),
        ("OSError: [Errno 28] No space left on device", "disk is full"),
        ("OSError: [WinError 5] Zugriff verweigert", "may not write"),
        ("connection broken, retrying\nERROR: ResolutionImpossible", "No release of numba suits"),
        (NO_WHEEL, "No release of numba suits"),
        ("something new", "The log below"),
    ],
)
def test_each_failure_of_pip_gets_its_own_cause(log, cause):
    assert cause in installer.failure(log)
    assert ("internet" in installer.failure(log)) == (cause == "cannot reach")


def test_an_intel_mac_with_a_new_numpy_is_told_why_and_what_works(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    monkeypatch.setattr(np, "__version__", "2.4.1")
    said = installer.failure("ERROR: ResolutionImpossible")
    assert "Intel Macs" in said and "2.4.1" in said and "conda-forge" in said


def test_a_dockable_algorithm_widget_is_shown_with_its_window():
    shown = []
    for names in (["show"], ["show", "showWidget"]):
        compat.show_window(SimpleNamespace(**{n: partial(shown.append, n) for n in names}))
    assert shown == ["show", "showWidget"]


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
    assert "'numpy" not in said


def test_a_real_pip_that_finds_no_wheel_does_not_blame_the_connection(bare_qgis, tmp_path):
    wheel(tmp_path, "numba", "0.99.0", "", ["numpy>=99"])
    wheel(tmp_path, "numpy", np.__version__)
    code = """
        from scr_design.plugin import dependencies, installer
        pip = installer.Installer()
        pip.finished.connect(lambda cause: (print(cause), app.quit()))
        pip.start()
        app.exec()
        print(os.listdir(dependencies.profile_folder()))
    """
    said = bare_qgis(
        code, PIP_NO_INDEX="1", PIP_FIND_LINKS=str(tmp_path), PIP_CONFIG_FILE=os.devnull
    )
    assert said.startswith("No release of numba suits") and said.endswith("[]\n")
