"""Recovers the circuit inside a formula, and merges its equivalent gates."""
