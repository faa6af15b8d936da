"""Minimising conditional value at risk (CVaR at 0.9) on SIPLIB's MPTSPs_D3_50.

It reports each method's time and held-out quality as the number of scenarios grows.
"""

import mptsp_graph as mp
from benchmarks.measuring import data_folder, show

HELD_OUT_SCENARIOS = 5000
TIME_LIMITS = {"exact": 120, "search": 30, "ffnn": 60}


def main() -> None:
    G = mp.read_instance(data_folder() / "siplib/MPTSPs_D3_50.zip")
    test, rows = mp.expand_scenarios(G, HELD_OUT_SCENARIOS, seed=0), []
    for count in (100, 1000, 10_000):
        train = mp.expand_scenarios(G, count, seed=count)
        plans = {
            method: mp.solve(train, method=method, objective="cvar", time_limit=limit)
            for method, limit in TIME_LIMITS.items()
        }
        plans["exact, for the mean"] = mp.solve(train)
        bound = plans["exact"].lower_bound
        for method, plan in plans.items():
            in_sample, held_out = (
                mp.evaluate(days, plan, objective="cvar").objective for days in (train, test)
            )
            is_proved = method == "exact" and plan.status == "optimal"
            rows.append(
                {
                    "scenarios": count,
                    "method": method,
                    "seconds": f"{plan.seconds:.1f}",
                    "CVaR": f"{in_sample:.0f} (proved)" if is_proved else f"{in_sample:.0f}",
                    "% above the bound": f"{abs(100 * (in_sample / bound - 1)):.2f}",
                    "held-out CVaR": f"{held_out:.0f}",
                }
            )
    show(f"Resampled scenarios, and {HELD_OUT_SCENARIOS:,} others held out", rows)


if __name__ == "__main__":
    main()
