"""Adds every current name to tests/interface.json, which may gain names but never lose one."""

import json
from enum import EnumMeta

from checkout import ROOT
from headless import qgis_with_plugin

with qgis_with_plugin() as provider:
    from scr_design.core import choices
    from scr_design.plugin.provider import ALGORITHMS

    path = ROOT / "tests" / "interface.json"
    pinned = json.loads(path.read_text(encoding="utf-8"))

    def extended(names: str, current: list[str]) -> str:
        return " ".join(dict.fromkeys([*names.split(), *current]))

    for kind in ALGORITHMS:
        algorithm = provider.algorithm(kind.ID)
        pinned_names = pinned["algorithms"].setdefault(kind.ID, {"parameters": "", "outputs": ""})
        for key, definitions in (
            ("parameters", algorithm.parameterDefinitions()),
            ("outputs", algorithm.outputDefinitions()),
        ):
            current = [definition.name() for definition in definitions]
            pinned_names[key] = extended(pinned_names[key], current)
    for name, kind in vars(choices).items():
        if isinstance(kind, EnumMeta) and kind.__module__ == choices.__name__ and len(kind):
            members = list(kind.__members__)
            pinned["choices"][name] = extended(pinned["choices"].get(name, ""), members)
    path.write_text(json.dumps(pinned, indent=1) + "\n", encoding="utf-8")
