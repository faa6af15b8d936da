"""An instance as GeoDataFrames, as a graph for osmnx, and as a file."""
