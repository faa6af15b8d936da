"""The real day: a clock, windows and a fleet, under which a tour is no sum over its legs."""
