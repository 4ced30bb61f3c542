"""Decides what a run will do before it begins, or refuses it."""
