"""The time of every street in every scenario, observed or simulated."""
