"""The default strategy, and the side tasks that borrow time from its workers."""

from .auto import Auto

__all__ = ["Auto"]
