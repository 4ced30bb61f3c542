"""Engines that list all the models of a guiding path, many in each slice."""
