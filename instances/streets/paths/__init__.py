"""The paths between the stops."""
