"""Symmetries: finding them, breaking them, and the witnesses that justify it."""
