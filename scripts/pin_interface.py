"""Adds every current name to tests/interface.json, which may gain names but never lose one."""

import json

from checkout import ROOT
from headless import qgis_with_plugin

with qgis_with_plugin() as provider:
    from scr_design.core import choices

    path = ROOT / "tests" / "interface.json"
    pinned = json.loads(path.read_text(encoding="utf-8"))

    def extended(names: str, current: list[str]) -> str:
        return " ".join(dict.fromkeys([*names.split(), *current]))

    for name, pinned_names in pinned["algorithms"].items():
        algorithm = provider.algorithm(name)
        for key, definitions in (
            ("parameters", algorithm.parameterDefinitions()),
            ("outputs", algorithm.outputDefinitions()),
        ):
            current = [definition.name() for definition in definitions]
            pinned_names[key] = extended(pinned_names[key], current)
    for name, members in pinned["choices"].items():
        pinned["choices"][name] = extended(
            members, [member.name for member in getattr(choices, name)]
        )
    path.write_text(json.dumps(pinned, indent=1) + "\n", encoding="utf-8")
