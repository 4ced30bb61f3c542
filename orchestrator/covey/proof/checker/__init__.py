"""The proof checker that comes with Covey. checker.h explains how it works."""

from .binding import Checker as Checker
