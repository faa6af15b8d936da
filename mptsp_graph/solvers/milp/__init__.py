"""Mixed-integer models of a tour, stated once and run by HiGHS or Gurobi."""
