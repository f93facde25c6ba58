"""The convex programs, stated in cvxpy. Import this only when one is needed."""
