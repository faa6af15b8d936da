import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from mptsp_graph.model.problem import tour_costs
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp import engine as tsp
from mptsp_graph.solvers.tsp.relaxation import relax_tsp
from mptsp_graph.solvers.tsp.search import search_tour


def random_costs(seed, size, kind):
    rng = np.random.default_rng(seed)
    points = rng.random(size) + 1j * rng.random(size)
    plane, noise = np.abs(points[:, None] - points), rng.random((size, size))
    costs = {
        "plane": plane,
        "symmetric": noise + noise.T,
        "nearly symmetric": plane + 0.1 * noise,
        "asymmetric": noise,
        "ties": np.floor(4 * noise),
        "negative": noise - 0.7,
        "tiny": 1e-7 * noise,
        "huge": 1e10 * plane,
    }[kind]
    np.fill_diagonal(costs, np.inf)
    return costs


def held_karp(costs):
    n = len(costs) - 1
    best = np.full((2**n, n), np.inf)
    best[2 ** np.arange(n), np.arange(n)] = costs[n, :n]
    for visited in range(1, 2**n):
        onward = (best[visited][:, None] + costs[:n, :n]).min(axis=0)
        for stop in range(n):
            if not visited >> stop & 1:
                best[visited | 1 << stop, stop] = onward[stop]
    return (best[-1] + costs[:n, n]).min()


KINDS = ["plane", "symmetric", "nearly symmetric", "asymmetric", "ties", "negative", "tiny", "huge"]


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@given(seed=st.integers(0, 10**6), size=st.integers(7, 12), kind=st.sampled_from(KINDS))
def test_the_engine_reaches_held_karp_from_a_poor_start(seed, size, kind, solver):
    costs = random_costs(seed, size, kind)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tsp, "search_tour", lambda *_: np.arange(size))
        solution = tsp.solve_tsp(costs, Settings(solver))
    assert solution.proved
    assert tour_costs(costs, solution.tour) == approx(held_karp(costs))


@given(seed=st.integers(0, 10**6), size=st.integers(7, 60), kind=st.sampled_from(KINDS[:5]))
def test_the_search_is_near_the_proved_optimum(seed, size, kind):
    costs = random_costs(seed, size, kind)
    tour = search_tour(costs, Budget(), seed + 1)
    assert sorted(tour) == list(range(size))
    assert tour_costs(costs, tour) <= 1.01 * tsp.solve_tsp(costs, Settings()).lower_bound


@pytest.mark.parametrize("kind", ["plane", "nearly symmetric"])
def test_reduced_costs_never_drop_a_leg_of_the_best_tour(kind):
    costs = random_costs(3, 70, kind)
    best = search_tour(costs, Budget(), 0)
    relaxation = relax_tsp(costs, np.arange(70), kind != "plane", Settings())
    kept = relaxation.legs_within(tour_costs(costs, best))
    assert kept[best, np.roll(best, -1)].all()
    assert kept.mean() < 0.3
    assert 0.97 < relaxation.bound / tour_costs(costs, best) <= 1 + 1e-9


def test_the_seed_decides_the_tour_on_any_number_of_threads(monkeypatch):
    costs = random_costs(0, 150, "nearly symmetric")
    tours = []
    for threads in "12":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        tours.append(search_tour(costs, Budget(), 5).tolist())
    assert tours[0] == tours[1]


def test_a_lone_tour_among_few_legs_is_found():
    rng = np.random.default_rng(0)
    costs = np.where(rng.random((80, 80)) < 0.02, 1.0, np.inf)
    ring = rng.permutation(80)
    costs[ring, np.roll(ring, -1)] = 9
    np.fill_diagonal(costs, np.inf)
    assert np.isfinite(tour_costs(costs, tsp.find_tour(costs, Settings())))


"""The TSP heuristic, bound and exact method, checked against the Held-Karp dynamic program."""
