"""Which release made an output, and when."""

import configparser
import datetime
from functools import cache
from pathlib import Path

from ..text import tr


@cache
def version() -> str:
    """Returns the plugin's version, as metadata.txt gives it."""
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(Path(__file__).parents[2] / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def made_by() -> str:
    """Returns the line that stamps an output with the plugin's version and today's date."""
    return tr("SCR Design {0}, {1}").format(version(), datetime.date.today().isoformat())
