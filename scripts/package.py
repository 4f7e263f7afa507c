"""Builds the plugin's ZIP, for Install from ZIP or for the QGIS plugin repository."""

import argparse
import configparser
import re
import sys
import zipfile
from pathlib import Path

from checkout import ROOT

_FILES = ("__init__.py", "metadata.txt", "LICENSE", "README.md")
_FOLDERS = ("algorithms", "core", "docs", "i18n", "models", "plugin", "ui")
_SUFFIXES = (".py", ".svg", ".md", ".png", ".model3", ".qm")
_WEB_ADDRESS = re.compile(r"https?://[^\s/@?#]+(/\S*)?")
_WILL_BE_REFUSED = (
    "This ZIP can be installed in QGIS, but the QGIS plugin repository will refuse it, since it "
    "names no homepage, repository or tracker. To fill them in, give the web address of the "
    "source code: make package REPOSITORY=https://..."
)


def links(repository: str, tracker: str = "") -> dict[str, str]:
    """Returns the metadata's three addresses, or none if there is no `repository`.

    The tracker is by default the repository's page of issues, as on GitHub, GitLab and Codeberg.
    """
    if not repository and not tracker:
        return {}
    repository = repository.rstrip("/").removesuffix(".git")
    tracker = tracker or f"{repository}/issues"
    for name, address in (("REPOSITORY", repository), ("TRACKER", tracker)):
        if not _WEB_ADDRESS.fullmatch(address):
            raise ValueError(
                f"{name} must be a web address that starts with https://, "
                "without spaces, user name or password."
            )
    return {"homepage": repository, "repository": repository, "tracker": tracker}


def _shipped() -> list[Path]:
    """Returns the files of the ZIP, relative to the root. Hidden ones are left out."""
    found = (path.relative_to(ROOT) for name in _FOLDERS for path in (ROOT / name).rglob("*"))
    shown = (path for path in found if not any(part.startswith(".") for part in path.parts))
    return [*map(Path, _FILES), *sorted(path for path in shown if path.suffix in _SUFFIXES)]


def build(folder: Path, repository: str = "", tracker: str = "") -> Path:
    """Writes the plugin's ZIP, named for its version, into `folder` and returns its path."""
    text = (ROOT / "metadata.txt").read_text(encoding="utf-8").rstrip() + "\n"
    for name, address in links(repository, tracker).items():
        text += f"{name}={address.replace('%', '%%')}\n"  # QGIS reads a lone % as a reference.
    metadata = configparser.ConfigParser()
    metadata.read_string(text)
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"scr_design-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(target, "w") as archive:
        for path in _shipped():
            entry = zipfile.ZipInfo.from_file(ROOT / path, "scr_design" / path)
            entry.external_attr = 0o100644 << 16  # The repository warns of executable files.
            content = text if path == Path("metadata.txt") else (ROOT / path).read_bytes()
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return target


def main() -> None:
    """Builds the ZIP that the command line asks for, and prints its path."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repository", default="", help="the web address of the source code")
    parser.add_argument("--tracker", default="", help="by default, REPOSITORY/issues")
    parser.add_argument("--quiet", action="store_true", help="print only the ZIP's path")
    given = parser.parse_args()
    try:
        print(build(given.folder, given.repository, given.tracker))
    except ValueError as error:
        parser.error(str(error))
    if not given.repository and not given.quiet:
        print(_WILL_BE_REFUSED, file=sys.stderr)


if __name__ == "__main__":
    main()
