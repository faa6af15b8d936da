"""Hand QGIS's layers to the command as files, and load the layers that it writes."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDateTime, QTime, QVariant

# A plan's layers with their names in the legend, from the bottom of the map to the top.
_PLAN_LAYERS = {
    "closures": "Closures",
    "alternatives": "Alternative paths",
    "legs": "Legs",
    "breaks": "Breaks",
    "unserved": "Unserved stops",
    "stops": "Stops",
}
# The command marks each table that it writes with an index of this name. A table may be called
# `mptsp_stops`, where the user's GeoPackage already had a layer called `stops`.
_MARK = "mptsp-graph:{layer}:{table}"
# With the usual names, a field called `fid` would have to be unique, and would reorder the rows.
_GEOPACKAGE_OPTIONS = ["FID=mptsp_row", "GEOMETRY_NAME=mptsp_geometry", "SPATIAL_INDEX=NO"]


def save_source(source: Any, stem: Path, context: Any, feedback: Any) -> Path:
    """Save the features as QGIS shows them, with its selection, filter, joins and unsaved edits.

    Returns the file, which is `stem` as a GeoPackage, or as a CSV file if there is no geometry.
    """
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.fileEncoding = "UTF-8"
    if source.wkbType() == QgsWkbTypes.Type.NoGeometry:
        path, options.driverName = stem.with_suffix(".csv"), "CSV"
    elif source.sourceCrs().isValid():
        path, options.driverName = stem.with_suffix(".gpkg"), "GPKG"
        options.layerOptions = _GEOPACKAGE_OPTIONS
    else:
        raise QgsProcessingException(
            f"The layer {source.sourceName()} has no CRS. Set it in the layer's properties."
        )
    fields = _with_times_as_text(source.fields())
    writer = QgsVectorFileWriter.create(
        str(path), fields, source.wkbType(), source.sourceCrs(), context.transformContext(), options
    )
    # A selection has no order, and the first stop is the default depot.
    in_order = QgsFeatureRequest().addOrderBy("$id")
    # QGIS might skip a feature with an invalid geometry. The command reports it instead.
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    try:
        for feature in source.getFeatures(in_order, unchecked):
            if feedback.isCanceled():
                break
            copy = QgsFeature(fields)
            copy.setGeometry(feature.geometry())
            copy.setAttributes([_time_as_text(value) for value in feature.attributes()])
            if writer.hasError() or not writer.addFeature(copy):
                raise QgsProcessingException(
                    f"Cannot save the layer {source.sourceName()}: {writer.errorMessage()}"
                )
    finally:
        del writer  # This closes the file.
    return path


def load_plan_layers(path: str, context: Any) -> None:
    """Have QGIS add a plan's layers to the project, with the styles stored in the GeoPackage."""
    # Opening the file through QGIS's connection keeps the locks that QGIS holds on it.
    database = QgsProviderRegistry.instance().providerMetadata("ogr").createConnection(path, {})
    indexes = database.executeSql("SELECT name, tbl_name FROM sqlite_master WHERE type = 'index'")
    for rank, (name, title) in enumerate(_PLAN_LAYERS.items()):
        for index, table in indexes:
            if index == _MARK.format(layer=name, table=table):
                # Before 3.32, QGIS stacks layers in the order of their ids, which begin with the
                # name that they were created with.
                layer = QgsVectorLayer(f"{path}|layername={table}", f"{rank} {name}", "ogr")
                layer.setName(title)
                details = QgsProcessingContext.LayerDetails(title, context.project(), name)
                details.forceName, details.layerSortKey = True, rank
                details.groupName = Path(path).stem
                context.temporaryLayerStore().addMapLayer(layer)
                context.addLayerToLoadOnCompletion(layer.id(), details)


def _with_times_as_text(fields: Any) -> Any:
    """A GeoPackage has no type for a time of day, and would move a date-time to UTC."""
    converted = QgsFields()
    for field in fields:
        is_time = field.type() in (QVariant.Time, QVariant.DateTime)
        converted.append(QgsField(field.name(), QVariant.String) if is_time else field)
    return converted


def _time_as_text(value: Any) -> Any:
    if isinstance(value, QDateTime):
        return value.toString("yyyy-MM-dd HH:mm:ss") or None
    if isinstance(value, QTime):
        return value.toString("HH:mm:ss") or None
    return value
