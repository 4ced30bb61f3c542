"""Learning which arm suits a family of formulas."""
