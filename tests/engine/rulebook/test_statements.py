from collections import Counter

from tests.engine.rulebook.days import STATEMENTS, play


def test_the_rulebook_holds_where_features_meet():
    checked = sum(map(play, range(70)), Counter())
    assert {statement.__name__ for statement in STATEMENTS} <= checked.keys()
