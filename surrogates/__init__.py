"""Models that learn what a tour costs, their embedding in a solver, and their comparison."""
