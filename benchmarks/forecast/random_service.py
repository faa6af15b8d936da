"""Random service times: planning for their spread, against padding a fixed service time.

Both this package and PyVRP are run with padding. Plans are scored by T + 10·L: the mean duration
plus ten times the mean lateness, in seconds.
"""

import pandas as pd

from benchmarks.aarhus import ROUNDS
from benchmarks.forecast.planners import DaySplit
from benchmarks.measuring import show

# Coefficients of variation of the service time.
SPREADS = 0.3, 0.5, 1.0
# Fixed service times to plan with. The true mean is 5 minutes, so the rest are padded.
MINUTES = 5, 5.5, 6, 6.5, 7.5
PEER_PADDINGS = [(minutes, share) for minutes in (5, 5.5, 6.5) for share in (0, 0.1)]


def service() -> pd.DataFrame:
    """Compare at each spread, training on alternate days and testing on the others."""
    rows = []
    for name in ROUNDS:
        split = DaySplit(name, range(0, 43, 2), range(1, 43, 2))
        padded = {minutes: split.our_routes(minutes=minutes) for minutes in MINUTES}
        for spread in SPREADS:
            routes = split.our_routes(spread)
            observed, predicted = (
                split.observed(routes, spread),
                split.predicted(routes, service_spread=spread),
            )
            rows.append(
                {"spread": f"{spread:.0%}", "forecast": 100 * predicted.forecast.chance}
                | {"observed": 100 * observed.on_time_share, "T + 10·L": observed.cost}
                | {f"{m:g} min": split.observed(plan, spread).cost for m, plan in padded.items()}
            )
    runs, paddings = pd.DataFrame(rows), [f"{minutes:g} min" for minutes in MINUTES]
    runs["mean error"] = (runs.forecast - runs.observed).abs()
    runs["best for each round"] = runs[paddings].min(axis=1)
    means = runs.groupby("spread", sort=False).mean()
    means["% above the best padding"] = 100 * (means["T + 10·L"] / means[paddings].min(axis=1) - 1)
    show("Spreads, on alternate days", means.round(1).reset_index().to_dict("records"))
    return runs


def headline() -> pd.DataFrame:
    """Plan on the first 21 days, and simulate the next 20 with a spread of 50%."""
    rows = []
    for name in ROUNDS:
        split = DaySplit(name, range(21), range(21, 41))
        plans = {"spread": split.our_routes(0.5)}
        plans |= {
            f"fixed {minutes:g} min": split.our_routes(minutes=minutes) for minutes in (5, 5.5, 6.5)
        }
        for (minutes, share), routes in zip(PEER_PADDINGS, split.pyvrp(PEER_PADDINGS), strict=True):
            plans[f"PyVRP, {minutes:g} min, driving + {share:.0%}"] = routes
        predicted = {
            "forecast": 100 * split.predicted(plans["spread"], service_spread=0.5).forecast.chance,
            "training days": 100 * split.predicted(plans["spread"]).windows_kept_chance,
        }
        for planner, routes in plans.items():
            observed = split.observed(routes, 0.5)
            rows.append(
                {
                    "planned by": planner,
                    "observed": 100 * observed.on_time_share,
                    "T + 10·L": observed.cost,
                }
                | {
                    "minutes out": observed.time.mean() / 60,
                    "minutes late": observed.late.mean() / 60,
                }
                | (predicted if planner == "spread" else {})
            )
    runs = pd.DataFrame(rows)
    means = runs.groupby("planned by", sort=False).mean().round(1)
    show("August's plans in September, spread 50%", means.reset_index().to_dict("records"))
    return runs.dropna(subset="forecast")
