"""Instances built from a street network, a list of stops, and observed or simulated traffic."""
