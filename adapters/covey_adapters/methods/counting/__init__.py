"""Cardinality constraints: finding them, summing them, and the proof of that."""
