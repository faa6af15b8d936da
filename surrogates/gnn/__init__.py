"""The experimental graph neural networks (GNNs). There are three.

- `arc_*` and `surrogate` predict each leg's expected time, for a tour without time windows.
- `hour_*`, `leg_sequences` and `day_surrogate` generate time-dependent scenarios to plan on.
- `street_*` impute the traffic on streets that were not observed.
"""
