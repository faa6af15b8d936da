"""The methods that turn a `Problem` into a tour, and the solvers beneath them."""
