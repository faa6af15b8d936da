import numpy as np
import pytest

import mptsp_graph as mp
from tests.road import road


def test_balance_sends_out_no_extra_vehicle(caplog):
    plan = mp.solve(road("Dabcd"), vehicles=3, balance=True)
    assert len(plan.routes) == 1
    assert "balance=True sends out no extra one" in caplog.text


@pytest.mark.parametrize("seed", range(6))
def test_balance_serves_the_same_stops_with_no_more_vehicles(seed):
    """The long route has optional stops, and leaving them out would balance the routes at once."""
    rng = np.random.default_rng(seed)
    prices = {stop: int(price) for stop, price in zip("cdef", rng.uniform(15, 80, 4), strict=True)}
    G = road("Dabcdef", price=prices, needs={"a": "lift", "b": "cold"})
    fleet = [{"skills": "lift", "deadline": 45}, {"skills": "cold", "count": 2}]
    day = {"fleet": fleet, "needs": "needs", "optional": "price", "service_time": 7}
    plain, even = (mp.solve(G, balance=balance, time_limit=2, **day) for balance in (False, True))
    assert even.unserved == plain.unserved
    assert len(even.routes) == len(plain.routes) == 2
