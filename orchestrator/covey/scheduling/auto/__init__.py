"""The default strategy, its scheduler, and the techniques that share the workers' time."""

from .auto import Auto

__all__ = ["Auto"]
