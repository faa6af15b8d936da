"""The objectives of risk, where a tour's time in a scenario is a sum over its legs."""
