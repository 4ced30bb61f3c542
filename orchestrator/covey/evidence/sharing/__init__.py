"""The clause pools. Whatever enters one follows from the input formula alone."""
