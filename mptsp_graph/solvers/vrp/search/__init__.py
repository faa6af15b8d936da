"""The search: simulated annealing of routes, by small moves and by ruin and recreate."""
