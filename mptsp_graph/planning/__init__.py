"""The functions that users call: `solve`, `solve_many`, `tradeoff` and `information_values`."""
