"""How a plan will fare on days to come, which are not the days that it was fitted to."""
