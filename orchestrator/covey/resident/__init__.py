"""The CaDiCaL that answers easy questions in the caller's own process."""
