from hullopt.output.reasons import ReasonWriter
from hullopt.store.reasons import CheckReason, Reason
from support.reports import made_up_fields, made_up_result


def test_a_new_check_on_a_pair_shows_both_subcases_and_all_its_values():
    check = CheckReason(
        name="damage",
        clause="a test",
        element=7,
        is_beam=False,
        elsewhere=False,
        owner=None,
        subcase=10,
        second_subcase=20,
        usage=0.9,
        values={"length": 2800, "stress range": 180, "damage": 0.9},
        allowed=1,
        is_limited=True,
        estimate=1.2,
        basis="derivative",
        in_doubt=False,
    )
    plate = {"kind": "plate", "number": 1, "group": "decks", "size": 8.0, "less": 7.0}
    reason = Reason(**plate, held_by="check", saving=0.1, check=check)
    text = ReasonWriter(made_up_result(made_up_fields())).of(reason)
    assert "load case 10 hogging and 20 sagging" in text.check
    assert text.values == ("", "", "span 2,800 mm", "stress range 180, damage 0.9")
