"""Past visits to the stops, and the distribution of service times that is estimated from them."""
