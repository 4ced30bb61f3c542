"""The way in from Python: `solve`, `Solver`, and the registration with PySAT."""
