import datetime as dt
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import mptsp_graph as mp
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.workday import WorkdayOptions

PLANS = sorted((Path(__file__).parents[1] / "fixtures").glob("v*/*plan.json"))


def test_every_declared_option_is_stored():
    assert {field.name for field in fields(Workday)} == set(WorkdayOptions.__annotations__)


@pytest.mark.parametrize(
    ("name", "given", "stored"),
    [
        ("alpha", "0,8", 0.8),
        ("vehicles", np.float64(3), 3),
        ("balance", np.True_, True),
        ("windows", ("opens", "closes"), "opens,closes"),
        ("needs", ["cold", "lift"], "cold,lift"),
        ("deadline", dt.timedelta(hours=1), "3600s"),
        ("depart", [dt.time(7), "09:00"], "07:00-09:00"),
        ("break_", ("30min", "11:00", "13:00"), "30min 11:00-13:00"),
        ("capacity", "900 6", (900, 6)),
        ("start", (0, 1), (0, 1)),
    ],
)
def test_a_value_is_stored_in_its_plain_form(name, given, stored):
    assert getattr(Workday().updated(**{name: given}), name) == stored


@pytest.mark.parametrize("name", WorkdayOptions.__annotations__)
def test_a_value_of_the_wrong_type_is_refused_by_name(name):
    with pytest.raises(mp.InputError, match=f"{name.removesuffix('_')} cannot be"):
        Workday(**{name: {"key": None}})


@pytest.mark.parametrize("path", PLANS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_plan_and_its_file_are_the_same_earlier_plan(path):
    plan = mp.read_plan(path)
    assert Workday().updated(from_plan=path) == Workday().updated(from_plan=plan)
