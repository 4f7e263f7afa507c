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
        ("no photos of snow leopard", "UNCLEAR", "UNSAID"),
        ("no pictures of cats, only ibex", "UNCLEAR", "UNSAID"),
        ("No data on habitat", "UNCLEAR", "UNSAID"),
        ("habitat data lost", "CUT_SHORT", "UNCLEAR"),
        ("ok, photos taken", "WORKING", "UNSAID"),
        ("retrieved with card", "WORKING", "UNSAID"),
        ("no photos", "UNCLEAR", "UNCLEAR"),
        ("flooded, no photos", "LOST", "LOST"),
        ("no data on the card", "LOST", "LOST"),
        ("SD card corrupted", "LOST", "LOST"),
        ("camera and card stolen", "LOST", "LOST"),
        ("camera taken by herders", "UNCLEAR", "UNCLEAR"),
        ("could not find", "UNCLEAR", "UNCLEAR"),
        ("used spare site", "MOVED", "MOVED"),
        ("used spare batteries", "UNCLEAR", "UNSAID"),
        ("could not get to the spare site", "UNCLEAR", "UNCLEAR"),
        ("kaputt", "UNCLEAR", "UNSAID"),
        ("under a broken branch", "CUT_SHORT", "UNCLEAR"),
    ],
)
def test_plain_words_are_understood_or_queried(text, as_status, as_note):
    assert (meaning(text), meaning(text, is_note=True)) == (Fate[as_status], Fate[as_note])
