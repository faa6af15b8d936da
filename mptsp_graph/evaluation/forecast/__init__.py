"""Predict how often a plan will be on time on future days, which it was not fitted to."""
