"""Features, and their matching across runs by a Dirichlet-process mixture (Benjamin et al. 2013)."""
