"""The styles of a traffic survey's layers, in the colours of its page."""

from mptsp_graph.export.styles import symbols
from mptsp_graph.export.styles.colours import SPEED_CLASSES, UNMATCHED_COLOUR
from mptsp_graph.export.styles.qml import Rule, class_filters, style
from mptsp_graph.model.survey import TrafficSurvey


def traffic_styles(survey: TrafficSurvey) -> dict[str, str]:
    """Streets by their usual speed, with each direction on its own side, and what is unmatched."""
    filters = class_filters("usual_kph", SPEED_CLASSES)
    speeds = [
        Rule(label, is_in_class, symbols.line(colour, 0.6, offset=0.35))
        for label, colour, is_in_class in zip(
            SPEED_CLASSES.labels, SPEED_CLASSES.colours, filters, strict=True
        )
    ]
    unmatched = symbols.rules_for_any_shape("Matches no street", UNMATCHED_COLOUR, survey.unmatched)
    return {"streets": style(speeds), "unmatched": style(unmatched)}
