"""Tables and figures from a sweep's results."""

from .maps import draw_shield
from .page import write_report

__all__ = ["draw_shield", "write_report"]
