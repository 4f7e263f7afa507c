"""Writes build/scr_design.ts, the template for a translation in Qt Linguist."""

import ast
from collections.abc import Iterator
from html import escape
from pathlib import Path

from checkout import ROOT


def marked_strings() -> Iterator[tuple[Path, ast.expr]]:
    """Yields the file and the argument of every call of `tr` in the plugin."""
    for folder in ("core", "ui", "algorithms", "plugin"):
        for path in sorted((ROOT / folder).rglob("*.py")):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr":
                    yield path, node.args[0]


def template() -> str:
    """Returns the text of a .ts file that lists every marked string, untranslated."""
    sources = dict.fromkeys(ast.literal_eval(argument) for _, argument in marked_strings())
    messages = "".join(
        f'<message><source>{escape(source)}</source><translation type="unfinished"/></message>\n'
        for source in sources
    )
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<TS version="2.1">\n'
        f"<context><name>SCRDesign</name>\n{messages}</context>\n</TS>\n"
    )


if __name__ == "__main__":
    (ROOT / "build").mkdir(exist_ok=True)
    (ROOT / "build" / "scr_design.ts").write_text(template(), encoding="utf-8")
