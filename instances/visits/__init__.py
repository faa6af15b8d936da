"""Read logs of past visits, from which service times are estimated."""
