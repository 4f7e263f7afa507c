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

    for name, own in pinned["algorithms"].items():
        algorithm = provider.algorithm(name)
        for key, items in (
            ("parameters", algorithm.parameterDefinitions()),
            ("outputs", algorithm.outputDefinitions()),
        ):
            own[key] = extended(own[key], [item.name() for item in items])
    for name, members in pinned["choices"].items():
        pinned["choices"][name] = extended(members, [m.name for m in getattr(choices, name)])
    path.write_text(json.dumps(pinned, indent=1) + "\n", encoding="utf-8")
