"""The colours that a layer's style shares with our figures and pages."""

from typing import NamedTuple


class Classes(NamedTuple):
    """Ranges of a value, each with a label and a colour. A range includes its lower limit."""

    limits: tuple[float, ...]
    labels: tuple[str, ...]
    colours: tuple[str, ...]


SPREAD_CLASSES = Classes(
    limits=(0.1, 0.25, 0.5, 1),
    labels=tuple(
        f"Time varies by {amount}"
        for amount in ("under 10%", "10–25%", "25–50%", "50–100%", "100% or more")
    ),
    colours=("#1d4f91", "#4aa3b5", "#e0b422", "#ef6c2f", "#a50f15"),
)
SPEED_CLASSES = Classes(
    limits=(10, 20, 30, 50),
    labels=("under 10 km/h", "10–20 km/h", "20–30 km/h", "30–50 km/h", "50 km/h and over"),
    colours=("#a50f15", "#ef6c2f", "#e0b422", "#4aa3b5", "#1d4f91"),
)
# The label and the colour of each kind of closure.
CLOSED, SLOWED = ("Closed", "#2b2b2b"), ("Slowed", "#c2189c")
UNMATCHED_COLOUR = "#c2189c"
