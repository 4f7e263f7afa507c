"""Writes docs/algorithms.md from the algorithms themselves. A test keeps the two alike."""

from __future__ import annotations

from collections import Counter
from typing import Any

from checkout import ROOT

PAGE = ROOT / "docs" / "algorithms.md"
_SHARED_BY = 3
_KINDS = {
    "source": "vector layer",
    "multilayer": "layers",
    "boolean": "yes or no",
    "string": "text",
    "sink": "layer",
    "rasterDestination": "raster",
    "fileDestination": "file",
    "matrix": "table",
}


def _row(parameter: Any) -> str:
    kind, default = parameter.type(), parameter.defaultValue()
    meaning = f"**{parameter.description()}.** {parameter.help()}"
    if kind == "enum":
        options = "; ".join(f"{index} {option}" for index, option in enumerate(parameter.options()))
        meaning += f" Values: {options}."
    shown = (
        f"{default:g}" if isinstance(default, float) else "" if default is None else str(default)
    )
    if isinstance(parameter.guiDefaultValueOverride(), float):
        shown = f"{shown or 'empty'}; {parameter.guiDefaultValueOverride():g} in the dialog"
    elif parameter.guiDefaultValueOverride() is True:
        shown = f"{shown}; True in the dialog"
    return f"| `{parameter.name()}` | {_KINDS.get(kind, kind)} | {shown} | {meaning} |"


def _table(rows: list[str]) -> str:
    return (
        "\n".join(["| Name | Type | Default | Meaning |", "|---|---|---|---|", *rows])
        if rows
        else ""
    )


def page(provider: Any) -> str:
    """Returns the reference page for the provider's algorithms, as Markdown."""
    from scr_design.plugin.provider import ALGORITHMS

    algorithms = [provider.algorithm(kind.ID) for kind in ALGORITHMS]
    counts = Counter(
        _row(parameter)
        for algorithm in algorithms
        for parameter in algorithm.parameterDefinitions()
    )
    shared: dict[str, str] = {}
    for row, count in counts.most_common():
        if count >= _SHARED_BY:
            shared.setdefault(row.split("`")[1], row)
    parts = [
        "# Algorithm reference",
        "`make generated` writes this page from the code. Distances are metres, whatever a layer's "
        "CRS. CVs and biases are fractions. A default of 0 for σ, λ0 or density means that it "
        "is not given. Every algorithm also returns `WARNINGS`, as text.",
    ]
    for algorithm in algorithms:
        rows = {parameter.name(): _row(parameter) for parameter in algorithm.parameterDefinitions()}
        common = [f"`{name}`" for name, row in rows.items() if shared.get(name) == row]
        files = {parameter.name() for parameter in algorithm.destinationParameterDefinitions()} | {
            "WARNINGS"
        }
        values = [
            f"`{output.name()}` ({output.description()})"
            for output in algorithm.outputDefinitions()
            if output.name() not in files
        ]
        parts += [
            f"## {algorithm.displayName()}: `{algorithm.id()}`",
            algorithm.shortHelpString().replace("\n", "\n\n"),
            _table([row for name, row in rows.items() if shared.get(name) != row]),
            f"[Shared parameters](#shared-parameters): {', '.join(common)}.",
            *([f"Returns {', '.join(values)}."] if values else []),
        ]
    parts += ["## Shared parameters", _table([shared[name] for name in sorted(shared)])]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    from headless import qgis_with_plugin

    with qgis_with_plugin() as loaded:
        PAGE.write_text(page(loaded), encoding="utf-8")
