"""The boxes of the dialogs, each with the option of the command that it fills."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

_SourceType = QgsProcessing.SourceType


@dataclass(frozen=True)
class DialogInput:
    """A parameter of an algorithm.

    Attributes
    ----------
    definition
        The `QgsProcessingParameterDefinition`.
    option
        The command's option that gets its value, without the dashes. None is for the box in which
        the user types any further options.
    help
        Its tooltip.
    advanced
        Whether the dialog folds it away.
    """

    definition: Any
    option: str | None
    help: str
    advanced: bool = False


def stop_inputs() -> list[DialogInput]:
    """The stops and their depot."""
    stops = QgsProcessingParameterFeatureSource("STOPS", "Stops", [_SourceType.TypeVector])
    return [
        DialogInput(
            stops, "stops", "Points or polygons with the depot among them, or a table with x and y."
        ),
        DialogInput(
            _field("ID_FIELD", "Id field", "STOPS"),
            "id-column",
            "By default a field called id, or else name or the first field, if it is unique.",
        ),
        DialogInput(_text("DEPOT", "Id of the depot"), "depot", "By default the first stop."),
    ]


def network_inputs() -> list[DialogInput]:
    """The streets, as a file or a layer, and their traffic."""
    streets = QgsProcessingParameterFeatureSource(
        "STREETS", "Or a layer of streets", [_SourceType.TypeVectorLine], optional=True
    )
    traffic = QgsProcessingParameterMultipleLayers(
        "TRAFFIC", "Traffic files", _SourceType.TypeFile, optional=True
    )
    folder = QgsProcessingParameterFile(
        "TRAFFIC_FOLDER",
        "Folder of traffic files",
        QgsProcessingParameterFile.Behavior.Folder,
        optional=True,
    )
    street_fields = [
        ("ONEWAY_FIELD", "Direction", "oneway-column", "Which way a line may be driven."),
        ("SPEED_FIELD", "Speed", "speed-column", "In km/h, unless the field's name says mph."),
        ("CLASS_FIELD", "Road class", "class-column", "Such as primary or residential."),
    ]
    return [
        DialogInput(
            _file("NETWORK", "Network file"),
            "network",
            "A stored .network, an OpenStreetMap extract, GraphML, or a GIS file of lines.",
        ),
        DialogInput(streets, "network", "Street centrelines, instead of a network file."),
        DialogInput(
            traffic,
            "traffic",
            "GPS tracks, or observed speeds or times. With none, traffic is simulated, unless a "
            "stored .network has its own.",
        ),
        DialogInput(folder, "traffic", "Every file in it is read as traffic.", advanced=True),
        DialogInput(
            _text("PERIOD", "Period of the traffic, such as 30min"),
            "period",
            "Makes travel times depend on the time of day, in steps of this length.",
            advanced=True,
        ),
        *(
            DialogInput(
                _field(name, f"{role} field of the streets", "STREETS"), option, tip, advanced=True
            )
            for name, role, option, tip in street_fields
        ),
    ]


def closure_input() -> DialogInput:
    """The shapes that close streets."""
    closures = QgsProcessingParameterFeatureSource(
        "CLOSURES", "Closures", [_SourceType.TypeVectorAnyGeometry], optional=True
    )
    return DialogInput(
        closures,
        "avoid",
        "Polygons, lines or points that close the streets they touch. A value in a field called "
        "factor multiplies their travel times instead.",
    )


def known_stops_input() -> DialogInput:
    """The stops that a stored network is built for."""
    stops = QgsProcessingParameterFeatureSource(
        "STOPS", "All the stops that you serve", [_SourceType.TypeVector], optional=True
    )
    return DialogInput(
        stops,
        "stops",
        "The tracks' visits to them are stored as service times. Of a map larger than a city, "
        "only the area around them is stored.",
    )


def workday_inputs() -> list[DialogInput]:
    """The time windows, the loads and the fleet."""
    return [
        DialogInput(
            _text("DEPART", "Departure, such as 08:00"),
            "depart",
            "A time of day, or a span such as 07:00-09:00 to choose from. A date may come first.",
        ),
        DialogInput(
            _field("WINDOWS", "Time window fields", "STOPS", multiple=True),
            "windows",
            "One field with values such as 9:00-11:00, or two: the opening, then the closing.",
        ),
        DialogInput(
            _field("DEMAND", "Demand fields", "STOPS", multiple=True),
            "demand",
            "What is delivered to each stop, with a field for each kind of load.",
        ),
        DialogInput(
            _field("SERVICE_FIELD", "Service time field", "STOPS"),
            "service-time",
            "The time spent at each stop.",
        ),
        DialogInput(
            _text("SERVICE_TIME", "Or one service time, such as 5min"),
            "service-time",
            "The time spent at every stop except the depot.",
        ),
        DialogInput(
            _text("VEHICLES", "Number of vehicles, or auto"),
            "vehicles",
            "The most vehicles to use. With auto, the fewest that can serve the stops.",
        ),
        DialogInput(
            _text("CAPACITY", "Capacity of a vehicle"),
            "capacity",
            "A number for each demand field, separated by commas.",
        ),
        DialogInput(
            _file("FLEET", "Fleet table, for vehicles that differ"),
            "fleet",
            "A CSV file or workbook with columns such as vehicle, count, start and capacity.",
        ),
    ]


def time_limit_input() -> DialogInput:
    """The longest that a search may take."""
    limit = QgsProcessingParameterNumber(
        "TIME_LIMIT",
        "Time limit of the search, in seconds",
        QgsProcessingParameterNumber.Type.Double,
        defaultValue=30,
        minValue=0,
    )
    limit.setMetadata({"widget_wrapper": {"decimals": 1}})
    return DialogInput(limit, "time-limit", "The best plan found by then is the result.")


def comparison_inputs() -> list[DialogInput]:
    """The surrogates to compare, and the effort to spend on them."""
    methods = QgsProcessingParameterEnum(
        "METHODS",
        "Surrogates",
        ["ffnn", "gnn", "gnn-tours", "linear"],
        allowMultiple=True,
        optional=True,
    )
    return [
        DialogInput(
            methods, "methods", "By default, those of ffnn, gnn and linear that suit the problem."
        ),
        DialogInput(
            _count("REPEATS", "Splits of the scenarios"),
            "repeats",
            "By default 1. More splits give confidence intervals, and take longer.",
        ),
        DialogInput(
            _count("TOURS", "Tours to learn from"), "tours", "By default 10,000.", advanced=True
        ),
    ]


def more_options_input(command: str, example: str) -> DialogInput:
    """A box for the options of `mptsp COMMAND` that have no box of their own."""
    box = _text(f"{command.upper()}_OPTIONS", f"More options for mptsp {command}")
    tip = f"As on the command line, such as {example}. For the list, run: mptsp {command} --help"
    return DialogInput(box, None, tip, advanced=True)


def _text(name: str, label: str) -> Any:
    return QgsProcessingParameterString(name, label, optional=True)


def _count(name: str, label: str) -> Any:
    return QgsProcessingParameterNumber(name, label, optional=True, minValue=1)


def _file(name: str, label: str) -> Any:
    return QgsProcessingParameterFile(name, label, optional=True)


def _field(name: str, label: str, layer: str, *, multiple: bool = False) -> Any:
    return QgsProcessingParameterField(
        name, label, parentLayerParameterName=layer, allowMultiple=multiple, optional=True
    )
