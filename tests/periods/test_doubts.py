from bdarma_ops.data.allocations import Note
from bdarma_ops.periods.doubts import doubts_of, group_note, market_note


def warning(kind, message="Set data.start."):
    return Note(kind, 1, message, warning=True)


def test_warnings_are_reworded_gravest_first_and_keep_their_messages_as_details():
    notes = [warning("missed_days", "a"), Note("cut_off_start", 1, "Quiet."), warning("part_day", "b")]
    cut_off, missing = doubts_of([*notes, warning("cut_off_end", "Use --as-of.")])
    assert ("cut off" in cut_off.words, cut_off.details) == (True, ("Use --as-of.",))
    assert ("may be missing" in missing.words, missing.details) == (True, ("a", "b"))


def test_an_unknown_kind_and_a_confirmation_keep_their_messages():
    confirmed = 'The export of 2024-05-01 was confirmed: "a merger".'
    notes = [warning("confirmed_export", confirmed), warning("new_kind", "Something is odd.")]
    assert market_note(notes) == f"{confirmed} Something is odd."


def test_a_group_says_each_doubt_once_and_names_a_few_markets():
    notes = {f"m{number}": [warning("short_history")] for number in range(200)} | {"sound": []}
    notes["m199"].append(warning("cut_off_end"))
    note = group_note(notes)
    assert note.startswith("m199: The export looks cut off")
    assert "m0, m1, m2, m3, m4 and 195 more: There is under a year" in note
    assert note.count("under a year") == 1
