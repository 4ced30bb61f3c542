"""The input and the formulas that are derived from it, with who simplifies each."""
