"""Keeping entities out of an executor's wait set, which rclpy builds anew in Python for each callback."""
from __future__ import annotations

from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup


class Unwatched(MutuallyExclusiveCallbackGroup):
    """Its members never wake the executor. A subscription's messages stay in DDS until they are taken."""

    def can_execute(self, entity: Any) -> bool:
        return False
