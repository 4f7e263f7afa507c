import pytest

from scr_design.core.survey.fates import Fate, meaning


@pytest.mark.parametrize(
    ("text", "as_status", "as_note"),
    [
        ("Stolen", "CUT_SHORT", "CUT_SHORT"),
        ("burnt in a grass fire", "CUT_SHORT", "CUT_SHORT"),
        ("stolen with its card", "LOST", "LOST"),
        ("broken, no data", "LOST", "LOST"),
        ("stolen, but card recovered", "CUT_SHORT", "CUT_SHORT"),
        ("river in flood, no access", "NOT_REACHED", "NOT_REACHED"),
        ("couldn't reach", "NOT_REACHED", "NOT_REACHED"),
        ("not_reached", "NOT_REACHED", "NOT_REACHED"),
        ("no access, used the spare", "MOVED", "MOVED"),
        ("not yet set", "TO_COME", "UNSAID"),
        ("not stolen", "UNCLEAR", "UNCLEAR"),
        ("stolen?", "UNCLEAR", "UNCLEAR"),
        ("stolen, replaced", "UNCLEAR", "UNCLEAR"),
        ("not ok", "UNCLEAR", "UNSAID"),
        ("OK", "WORKING", "UNSAID"),
        ("kaputt", "UNCLEAR", "UNSAID"),
        ("under a broken branch", "CUT_SHORT", "UNCLEAR"),
    ],
)
def test_plain_words_are_understood_or_queried(text, as_status, as_note):
    assert (meaning(text), meaning(text, is_note=True)) == (Fate[as_status], Fate[as_note])
