"""Export traffic that was matched to the streets, as a table, GIS layers or a page."""
