"""Risk-averse objectives (CVaR, overtime, on-time chance) for a single tour.

Travel times do not depend on the time of day here, so a tour's time in a scenario is a sum over its
legs. `search` is the heuristic, and `exact` the MILP.

CVaR (conditional value at risk) is the mean time over the worst scenarios.
"""
