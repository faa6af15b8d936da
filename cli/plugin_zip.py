"""`mptsp qgis-plugin`: pack the folder `qgis_plugin` as a zip that QGIS installs."""

import os
import shutil
import sysconfig
import zipfile
from pathlib import Path
from typing import Annotated

import mptsp_graph as mp
from mptsp_graph.cli.output import report_written, show
from mptsp_graph.cli.parameters import output_flag
from mptsp_graph.runtime.files import atomic_path, check_output

_DEFAULT_ZIP = Path("mptsp-qgis.zip")
_SOURCE = Path(__file__).with_name("qgis_plugin")
# QGIS imports a plugin by the name of its folder, so the plugin's imports are renamed to match.
_SOURCE_PACKAGE, _PLUGIN_PACKAGE = "mptsp_graph.cli.qgis_plugin", "mptsp"
_METADATA = """\
[general]
name=mptsp
version={version}
description=Plan vehicle routes through uncertain traffic
about=Processing algorithms that plan routes, build networks and compare surrogates. They run the
    mptsp command of mptsp-graph, which is installed separately, outside QGIS.
author=The mptsp-graph authors
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
hasProcessingProvider=yes
category=Analysis
tags=routing,vehicle routing,tsp,traffic,network analysis
icon=assets/icon.svg
"""


def qgis_plugin(
    output: Annotated[
        Path, output_flag(f"The zip to write. Default: {_DEFAULT_ZIP}.")
    ] = _DEFAULT_ZIP,
) -> None:
    """Write a Processing plugin for QGIS, which plans routes by running this command.

    mptsp qgis-plugin -o mptsp-qgis.zip
    """
    check_output(output, [".zip"])
    with atomic_path(output) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in _plugin_files().items():
            archive.writestr(f"{_PLUGIN_PACKAGE}/{name}", text)
    report_written([output])
    show("In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.")


def _plugin_files() -> dict[str, str]:
    """Return the text of each file of the plugin, by its path in the plugin's folder."""
    files = {
        "metadata.txt": _METADATA.format(version=mp.__version__),
        "command.txt": _installed_command(),
    }
    for file in sorted([*_SOURCE.glob("*.py"), *_SOURCE.glob("assets/*")]):
        text = file.read_text(encoding="utf-8").replace(_SOURCE_PACKAGE, _PLUGIN_PACKAGE)
        files[file.relative_to(_SOURCE).as_posix()] = text
    return files


def _installed_command() -> str:
    """Return the path of this installation's `mptsp`, which need not be on QGIS's PATH."""
    schemes = (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user"))
    folders = os.pathsep.join(sysconfig.get_path("scripts", scheme) for scheme in schemes)
    return shutil.which("mptsp", path=folders) or ""
