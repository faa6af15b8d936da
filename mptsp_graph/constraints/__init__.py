"""The constraints that a routing problem may have, and the check of routes against them."""
