"""Tables and figures from a sweep's results."""

from .page import write_report
from .shield_picture import draw_shield

__all__ = ["draw_shield", "write_report"]
