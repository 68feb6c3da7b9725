import re

from hypothesis import example, given
from hypothesis import strategies as st

from hullopt_plugin.common.names import name_groups, parameter_of

LEGAL = re.compile(r"[A-Za-z0-9_.-]{1,31}")
NAMES = st.text(min_size=1, max_size=60) | st.text("aAb ._1", min_size=1, max_size=4)


@given(st.lists(NAMES, min_size=1, max_size=4, unique=True))
@example(["side shell", "side_shell"])
@example(["Deck", "deck"])
def test_each_group_has_its_own_legal_name_that_leads_back_to_its_parameter(parameters):
    roots = {f"{root}#{child}": root for root in parameters for child in range(2)}
    names = name_groups(roots | {root: root for root in parameters})
    assert len(set(names.values())) == len(names)
    for child, root in roots.items():
        assert LEGAL.fullmatch(names[child])
        assert parameter_of(names[child], parameters) == root


def test_plain_names_are_kept():
    roots = {"decks.2.1": "decks", "side shell": "side shell"}
    assert list(name_groups(roots).values()) == ["HO_decks.2.1", "HO_side_shell"]
