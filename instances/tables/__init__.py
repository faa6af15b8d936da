"""Users' tables, in whatever dialect and encoding they come."""
