"""Default styles for the layers of a GeoPackage, so that it opens in QGIS as a finished map.

To style a new layer, build its document with `qml.style`, and pass `storing.style_writer` of it as
the `before_commit` of its `LayerSet`.
"""
