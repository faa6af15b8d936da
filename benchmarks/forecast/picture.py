"""Draw the calibration plot: predicted against observed on-time share, a point for each plan."""

import pandas as pd
from matplotlib.figure import Figure

from benchmarks.forecast.later_days import later
from benchmarks.forecast.random_service import headline
from benchmarks.measuring import ROOT

_COLOURS_AND_MARKERS = {
    "tight rounds": ("#d55e00", "o"),
    "rounds": ("#0072b2", "s"),
    "fleets": ("#009e73", "^"),
    "rounds, service varies by 50%": ("#555555", "D"),
}


def picture() -> None:
    runs = pd.concat([later(), headline().assign(kind="rounds, service varies by 50%")])
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    for axes, predicted, title in (
        (left, "training days", "The days planned on, with fixed service"),
        (right, "forecast", "The forecast"),
    ):
        axes.plot([0, 100], [0, 100], color="#999999", linewidth=1, zorder=0)
        for kind, (colour, marker) in _COLOURS_AND_MARKERS.items():
            of_kind = runs[runs.kind == kind]
            axes.scatter(
                of_kind[predicted],
                of_kind.observed,
                s=26,
                c=colour,
                marker=marker,
                alpha=0.7,
                label=kind,
            )
        axes.text(98, 3, "below the line: overconfident", ha="right", color="#666666")
        axes.set(title=title, xlabel="predicted on time, % of days", xlim=(-3, 103), ylim=(-3, 103))
        axes.spines[["top", "right"]].set_visible(False)
    left.set_ylabel("observed on the next 20 days, %")
    figure.legend(handles=left.collections, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(ROOT / "docs" / "images" / "told-and-kept.png", dpi=100)
