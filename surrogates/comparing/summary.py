"""A comparison as text, for the terminal and the report."""

import pandas as pd

from mptsp_graph.model.instance import TRAFFIC_LABELS
from mptsp_graph.runtime.errors import counted

_LAYOUTS = {
    "On the unseen scenarios": {
        "test_time": ("test time", ".2f"),
        "test_objective": ("test objective", ".2f"),
        "gap_percent": ("gap %", "+z.2f"),
        "label_seconds": ("label s", ".2f"),
        "train_seconds": ("train s", ".2f"),
        "solve_seconds": ("solve s", ".2f"),
        "solver": ("solver", ""),
    },
    "The chance of keeping every window": {
        "foretold_chance": ("foretold", ".0%"),
        "windows_kept_chance": ("on the unseen scenarios", ".0%"),
    },
    "Surrogates' errors, on the unseen scenarios": {
        "unseen_mae": ("MAE", ".2f"),
        "unseen_mape": ("MAPE %", ".2f"),
        "unseen_r2": ("R²", "z.3f"),
    },
    "Surrogates, on the training scenarios": {
        "mae": ("MAE", ".2f"),
        "mape": ("MAPE %", ".4f"),
        "r2": ("R²", ".5f"),
        "predicted_time": ("predicted", ".1f"),
        "true_time": ("true", ".1f"),
        "embedding": ("embedding", ""),
    },
}


def setting(table: pd.DataFrame) -> str:
    """Say what was compared on."""
    about = table.attrs
    others = counted(about["test_scenarios"], "other")
    text = (
        f"Trained on {counted(about['train_scenarios'], 'scenario')} and tested on {others} "
        f"({TRAFFIC_LABELS[about['traffic']]})."
    )
    means = f" Figures are means over {about['repeats']} splits, ± their 95% intervals."
    return text + means if about["repeats"] > 1 else text


def readable(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Split a comparison into narrow tables of formatted cells, by title."""
    if table.attrs["objective"] == "mean" and "windows_kept_chance" not in table:
        table = table.drop(columns="test_objective")
    parts = {}
    for title, layout in _LAYOUTS.items():
        if (first := next(iter(layout))) in table and len(rows := table[table[first].notna()]):
            parts[title] = pd.DataFrame(
                {"method": rows.method}
                | {name: _cells(rows, c, style) for c, (name, style) in layout.items() if c in rows}
            )
    return parts


def _cells(rows: pd.DataFrame, column: str, style: str) -> list[str]:
    cells = ["" if pd.isna(cell) else format(cell, style) for cell in rows[column]]
    if f"{column}_ci" not in rows:
        return cells
    widths = [format(width, style.lstrip("+")) for width in rows[f"{column}_ci"]]
    longest = max(map(len, widths))
    # Figure spaces keep the means under each other, on the page too.
    return [f"{c} ± {w.rjust(longest, chr(0x2007))}" for c, w in zip(cells, widths, strict=True)]
