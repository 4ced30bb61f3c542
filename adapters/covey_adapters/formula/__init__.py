"""Clauses, constraints and their encodings, and the formulas that are made of them."""
