"""Plans as GIS layers, files, figures and pages."""
