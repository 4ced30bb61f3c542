"""Headless batches, their results, and comparisons between them."""
