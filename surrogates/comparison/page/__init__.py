"""A comparison as one HTML page that works offline."""
