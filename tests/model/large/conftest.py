import pytest

import mptsp_graph as mp
from mptsp_graph.runtime import limits
from tests.towns import grid_town, town_stops

CLOCKS = {"clock": {"period": "10min", "hours": "07:00-08:00"}, "no clock": {}}


@pytest.fixture(scope="session", params=CLOCKS)
def built_twice(request):
    def build():
        stops = town_stops().assign(slot=[None, *["07:00-07:25"] * 6])
        return mp.build_instance(grid_town(), stops, scenarios=6, **CLOCKS[request.param])

    with pytest.MonkeyPatch.context() as patch:
        plain = build()
        patch.setattr(limits, "LARGE_INSTANCE_BYTES", 0)
        return build(), plain


@pytest.fixture
def large_and_plain(built_twice, monkeypatch):
    """One town as a large instance, and as a plain graph that holds every time."""
    monkeypatch.setattr(limits, "LARGE_INSTANCE_BYTES", 0)
    large, plain = (G.copy() for G in built_twice)
    for *_, path in plain.edges(data=True):
        path["travel_times"] = path["travel_times"].copy()
    return large, plain
