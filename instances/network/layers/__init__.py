"""Streets from a layer of lines, in any publisher's layout."""
