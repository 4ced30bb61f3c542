"""Engines that reason instead of searching. Each may give up."""
