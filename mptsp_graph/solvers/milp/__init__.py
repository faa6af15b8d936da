"""Mixed-integer linear programs (MILPs) of a tour, which either HiGHS or Gurobi can solve."""
