"""Reading and writing DIMACS, including the irregular forms in which people really save it."""
