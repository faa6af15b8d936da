"""Register the algorithms and the command's setting with QGIS's Processing framework.

The methods in camel case are those that QGIS asks for.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from mptsp_graph.cli.qgis_plugin.algorithms import BuildNetwork, CompareSurrogates, PlanRoutes
from mptsp_graph.cli.qgis_plugin.base import COMMAND_SETTING
from mptsp_graph.cli.qgis_plugin.command import SETTING_LABEL, CommandError, find_command

_ICON = Path(__file__).with_name("assets") / "icon.svg"


class MptspProvider(QgsProcessingProvider):
    """The group `mptsp` in the Processing Toolbox."""

    def id(self) -> str:
        return "mptsp"

    def name(self) -> str:
        return "mptsp"

    def longName(self) -> str:
        return "mptsp: routes through uncertain traffic"

    def icon(self) -> Any:
        return QIcon(str(_ICON))

    def load(self) -> bool:
        try:
            default = find_command("")
        except CommandError:
            default = "Not found. Choose mptsp or mptsp.exe."
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(
            Setting(
                self.name(),
                COMMAND_SETTING,
                SETTING_LABEL,
                "",
                valuetype=Setting.FILE,
                # QGIS's check of a path would block all its options while this one is missing.
                validator=lambda path: True,
                placeholder=default,
            )
        )
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.settings.pop(COMMAND_SETTING, None)

    def loadAlgorithms(self) -> None:
        for algorithm in (PlanRoutes, BuildNetwork, CompareSurrogates):
            self.addAlgorithm(algorithm())


class MptspPlugin:
    """Adds the provider. `qgis_process` calls `initProcessing`, and the desktop `initGui`."""

    def __init__(self) -> None:
        self._provider: MptspProvider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = MptspProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("mptsp")
            self._provider = None
