"""CVaR at 0.9 on MPTSPs_D3_50: time and held-out quality as the scenarios grow."""

import mptsp_graph as mp
from benchmarks.measuring import data_folder, show

UNSEEN = 5000
LIMITS = {"exact": 120, "search": 30, "ffnn": 60}


def main() -> None:
    G = mp.read_instance(data_folder() / "siplib/MPTSPs_D3_50.zip")
    unseen, rows = mp.expand_scenarios(G, UNSEEN, seed=0), []
    for count in (100, 1000, 10_000):
        train = mp.expand_scenarios(G, count, seed=count)
        plans = {
            method: mp.solve(train, method=method, objective="cvar", time_limit=limit)
            for method, limit in LIMITS.items()
        }
        plans["exact, for the mean"] = mp.solve(train)
        bound = plans["exact"].lower_bound
        for method, plan in plans.items():
            seen, held_out = (
                mp.evaluate(days, plan, objective="cvar").objective for days in (train, unseen)
            )
            rows.append(
                {
                    "scenarios": count,
                    "method": method,
                    "seconds": f"{plan.seconds:.1f}",
                    "CVaR": f"{seen:.0f}"
                    + " (proved)" * (method == "exact" and plan.status == "optimal"),
                    "% above the bound": f"{abs(100 * (seen / bound - 1)):.2f}",
                    "held-out CVaR": f"{held_out:.0f}",
                }
            )
    show(f"Resampled scenarios, and {UNSEEN:,} others held out", rows)


if __name__ == "__main__":
    main()
