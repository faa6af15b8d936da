"""A comparison as text, for the terminal and the report."""

import pandas as pd


def readable(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Split a comparison into narrow tables of formatted cells, by title."""
    risk = (
        {} if table.attrs["objective"] == "mean" else {"test_objective": ("test objective", ".2f")}
    )
    layouts = {
        "On the unseen scenarios": {
            "test_time": ("test time", ".2f"),
            **risk,
            "gap_percent": ("gap %", "+z.2f"),
            "label_seconds": ("label s", ".2f"),
            "train_seconds": ("train s", ".2f"),
            "solve_seconds": ("solve s", ".2f"),
            "solver": ("solver", ""),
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
    return {
        title: pd.DataFrame(
            {"method": rows.method}
            | {
                heading: ["" if pd.isna(cell) else format(cell, style) for cell in rows[column]]
                for column, (heading, style) in layout.items()
            }
        )
        for (title, layout), rows in zip(
            layouts.items(), (table, table[table.mae.notna()]), strict=True
        )
        if len(rows)
    }
