"""Calibration of the forecast: predicted on-time chances against those on held-out days."""
