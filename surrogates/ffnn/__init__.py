"""The feed-forward neural network (FFNN) of Chou et al., and its embedding in a MILP."""
