"""Traffic laid on the streets by itself, so that it is done once and can be checked."""
