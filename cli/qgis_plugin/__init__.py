"""A QGIS Processing plugin that runs the `mptsp` command.

QGIS runs this folder from the zip that `mptsp qgis-plugin` writes, and the rest of the package
never imports it. It must work on Python 3.9 and QGIS 3.22, and may import only its own modules,
the standard library and QGIS.
"""

from __future__ import annotations


def classFactory(iface: object) -> object:
    """Create the plugin. QGIS calls this by name."""
    from mptsp_graph.cli.qgis_plugin.provider import MptspPlugin

    return MptspPlugin()
