"""Builds the ZIP for Install from ZIP, in the folder given."""

import configparser
import sys
import zipfile
from pathlib import Path

from checkout import ROOT

_FILES = ("__init__.py", "metadata.txt", "LICENSE", "README.md")
_FOLDERS = ("algorithms", "core", "docs", "i18n", "models", "plugin", "ui")
_SUFFIXES = (".py", ".svg", ".md", ".png", ".model3", ".qm")


def build(folder: Path) -> Path:
    """Writes the plugin's ZIP, named for its version, into `folder` and returns its path."""
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    files = [ROOT / name for name in _FILES]
    for name in _FOLDERS:
        files += sorted(path for path in (ROOT / name).rglob("*") if path.suffix in _SUFFIXES)
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"scr_design-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in files:
            archive.write(path, Path("scr_design") / path.relative_to(ROOT))
    return target


if __name__ == "__main__":
    print(build(Path(sys.argv[1])))
