from mptsp_graph.constraints.registry import CONSTRAINTS
from tests.random_problems import GENERATED, NOT_GENERATED


def test_every_constraint_is_generated_or_left_out_on_purpose():
    assert {constraint.name for constraint in CONSTRAINTS} == {*GENERATED, *NOT_GENERATED}
