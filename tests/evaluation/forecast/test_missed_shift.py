import numpy as np
import pytest

import mptsp_graph as mp
from tests.road import road

DAY = {"windows": "slot", "depart": "08:00", "objective": "overtime"}


def town(closes):
    """A round trip takes 48 to 72 minutes, and reaches `a` after 8 to 12."""
    G = road("Dabc", days=np.linspace(0.8, 1.2, 40), slot={"a": f"-{closes}"})
    for place, stop in enumerate(G):
        G.nodes[stop].update(x=place, y=place % 2)
    return G


def test_every_summary_blames_the_shift_and_not_a_stop_that_is_rarely_late(tmp_path):
    G = town("08:11:55")
    plan = mp.solve(G, deadline=60, **DAY)
    forecast = plan.forecast
    assert 0 < 1 - plan.windows_kept_chance < 0.1 and not forecast.risky_stops
    assert forecast.missed_shift.chance == pytest.approx(0.5, abs=0.1)
    files = [tmp_path / name for name in ("plan.json", "plan.html")]
    mp.export_plan(G, plan, *files)
    assert mp.read_plan(files[0]).forecast == forecast
    caption = " ".join(text.get_text() for text in mp.plot_plan(G, plan).texts)
    for summary in (str(plan), str(mp.evaluate(G, plan)), files[1].read_text("utf-8"), caption):
        assert "the shift is overrun on" in summary


def test_a_window_that_causes_most_failures_is_still_blamed():
    forecast = mp.evaluate(town("08:10"), list("Dabc"), deadline=70, **DAY).forecast
    assert (forecast.missed_shift, [risky.stop for risky in forecast.risky_stops]) == (None, ["a"])


def test_in_a_fleet_the_vehicle_that_overruns_is_named():
    routes = {"Ann": ["a"], "Bo": ["b", "c"]}
    forecast = mp.evaluate(town("10:00"), routes, deadline=60, **DAY).forecast
    assert forecast.missed_shift.vehicles == ("Bo",)
