"""The plugin's algorithms. Their names and those of their parameters are stored in users' models.

The methods in camel case are those that `QgsProcessingAlgorithm` asks for.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterBoolean, QgsProcessingParameterFileDestination

from mptsp_graph.cli.qgis_plugin.base import CommandAlgorithm, CommandStep
from mptsp_graph.cli.qgis_plugin.command import flag
from mptsp_graph.cli.qgis_plugin.inputs import (
    DialogInput,
    closure_input,
    comparison_inputs,
    known_stops_input,
    more_options_input,
    network_inputs,
    stop_inputs,
    time_limit_input,
    workday_inputs,
)
from mptsp_graph.cli.qgis_plugin.layers import load_plan_layers

_HTML_FILES = "HTML files (*.html)"


class PlanRoutes(CommandAlgorithm):
    """`mptsp build` and then `mptsp solve`."""

    def __init__(self) -> None:
        super().__init__()
        self._geopackage_to_load: str | None = None

    def name(self) -> str:
        return "plan_routes"

    def displayName(self) -> str:
        return "Plan routes"

    def shortHelpString(self) -> str:
        return (
            "Shares the stops among the vehicles and chooses their order, for traffic that differs "
            "from day to day. It needs only the stops, and a network file or a layer of streets.\n"
            "Without traffic data, the traffic is simulated, and the results say so.\n"
            "The routes are loaded as styled layers, and the route page opens from the Results "
            "Viewer. An existing GeoPackage keeps your own layers."
        )

    def initAlgorithm(self, config: object = None) -> None:
        self.add_inputs("build", _instance_inputs())
        more = more_options_input("solve", '--deadline 7h30 --break "30min 11:30-13:30"')
        self.add_inputs("solve", [*workday_inputs(), time_limit_input(), more])
        self.addParameter(QgsProcessingParameterBoolean("LOAD", "Load the routes", True))
        self.addParameter(
            QgsProcessingParameterFileDestination("OUTPUT", "Routes", "GeoPackage (*.gpkg)")
        )
        self.addParameter(
            QgsProcessingParameterFileDestination("PAGE", "Route page", _HTML_FILES, optional=True)
        )

    def steps(self, outputs: Mapping[str, str], scratch: Path, seconds: float) -> list[CommandStep]:
        """Build the instance, and plan on it."""
        # `mptsp solve` replaces {name} in an output by the instance's name. Keep such a path whole.
        stem = "{name}" if any("{name}" in path for path in outputs.values()) else "instance"
        instance = scratch / f"{stem}.mptsp"
        files = [str(instance), *(flag("output", path) for path in outputs.values())]
        return [_build_step(instance), CommandStep("Planning the routes", "solve", files, seconds)]

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, str]:
        outputs = super().processAlgorithm(parameters, context, feedback)
        if self.parameterAsBoolean(parameters, "LOAD", context):
            self._geopackage_to_load = outputs["OUTPUT"]
        return outputs

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, str]:
        # This runs in QGIS's main thread, where layers and their styles must be created.
        if self._geopackage_to_load and context.project():
            load_plan_layers(self._geopackage_to_load, context)
        return {}


class BuildNetwork(CommandAlgorithm):
    """`mptsp network`."""

    def name(self) -> str:
        return "build_network"

    def displayName(self) -> str:
        return "Build network"

    def shortHelpString(self) -> str:
        return (
            "Stores streets with their traffic in a .network file. Give that file to Plan routes, "
            "which then need not read the map and match the tracks again each day."
        )

    def initAlgorithm(self, config: object = None) -> None:
        more = more_options_input("network", "--days mon-fri --vehicle-height 3.2")
        self.add_inputs("network", [*network_inputs(), known_stops_input(), more])
        self.addParameter(
            QgsProcessingParameterFileDestination("OUTPUT", "Network", "Networks (*.network)")
        )

    def steps(self, outputs: Mapping[str, str], scratch: Path, seconds: float) -> list[CommandStep]:
        """Build and store the network."""
        return [CommandStep("Building the network", "network", [flag("output", outputs["OUTPUT"])])]


class CompareSurrogates(CommandAlgorithm):
    """`mptsp build` and then `mptsp compare`."""

    def name(self) -> str:
        return "compare_surrogates"

    def displayName(self) -> str:
        return "Compare surrogates"

    def shortHelpString(self) -> str:
        return (
            "A surrogate is a model that learns what a tour costs, such as a feed-forward neural "
            "network (ffnn) or a graph neural network (gnn).\n"
            "This trains the surrogates on some of the traffic scenarios, plans with each, and "
            "scores the plans on the other scenarios, beside those of the usual methods. The "
            "report opens from the Results Viewer. The time limit does not cover the training."
        )

    def initAlgorithm(self, config: object = None) -> None:
        self.add_inputs("build", _instance_inputs())
        more = more_options_input("compare", "--epochs 200 --layers 8,8")
        self.add_inputs(
            "compare", [*comparison_inputs(), *workday_inputs(), time_limit_input(), more]
        )
        self.addParameter(
            QgsProcessingParameterFileDestination("OUTPUT", "Comparison report", _HTML_FILES)
        )

    def steps(self, outputs: Mapping[str, str], scratch: Path, seconds: float) -> list[CommandStep]:
        """Build the instance, and compare the methods on it."""
        instance = scratch / "instance.mptsp"
        files = [str(instance), flag("output", outputs["OUTPUT"])]
        return [_build_step(instance), CommandStep("Comparing the methods", "compare", files)]


def _instance_inputs() -> list[DialogInput]:
    more = more_options_input("build", "--max-snap-distance 1000 --curb right")
    return [*stop_inputs(), *network_inputs(), closure_input(), more]


def _build_step(instance: Path) -> CommandStep:
    return CommandStep("Finding the paths between the stops", "build", [flag("output", instance)])
