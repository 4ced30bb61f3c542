"""The engines that look for the best model, each in a way of its own."""
