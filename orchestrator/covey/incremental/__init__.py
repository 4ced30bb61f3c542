"""Pickles of release 0.3 and 0.4 name the module `covey.incremental.solver`."""
