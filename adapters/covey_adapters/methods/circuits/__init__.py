"""Decides a formula in which a few inputs determine all else, by trying all their values."""
