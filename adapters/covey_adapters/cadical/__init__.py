"""The CaDiCaL 1.9.5 in PySAT's extension, for the resident solver and for workers alike."""
