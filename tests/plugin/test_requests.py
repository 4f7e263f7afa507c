"""What the panel asks of the algorithms about animals that differ."""

import pytest

import scr_design as scr
from scr_design.plugin.panel import requests, sources

USUAL = {"SIGMA_VARIATION": 0.3, "SITE_PREFERENCE": 1}
NAMES = (*USUAL, "FIT_VARIATION", "OVERRIDE")


def test_guesses_get_the_dialog_s_variation():
    assert requests.inputs("optimize", {"SIGMA": 900}, None, {}).items() >= USUAL.items()


@pytest.mark.parametrize(
    ("stated", "typed", "wanted"),
    [
        ({}, {}, USUAL),
        ({"sigma_variation": 0, "site_preference": 0}, {}, {}),
        (
            {"sigma_variation": 0, "site_preference": 0},
            USUAL,
            USUAL | {"OVERRIDE": ",".join(USUAL)},
        ),
        (
            {"sigma_variation": 0.4, "site_preference": 0.7, "fit_variation": True},
            {},
            {"FIT_VARIATION": False, "OVERRIDE": "FIT_VARIATION"},
        ),
    ],
)
def test_a_study_gets_it_only_if_neither_it_nor_the_form_says(stated, typed, wanted, tmp_path):
    path = tmp_path / "study.json"
    scr.save(scr.Study(sigma=900, lambda0=1, density=3e-7, **stated), path)
    found = requests.inputs(
        "optimize", {"STUDY": str(path), **typed}, None, sources.stated_in(path)
    )
    assert {name: found[name] for name in NAMES if name in found} == wanted
