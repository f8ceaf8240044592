"""How a stored value of an earlier format becomes one of the next. A released step is never changed.

A step edits the plain dicts and lists that msgpack gives, so it does not depend on today's classes.
"""

from collections.abc import Callable
from typing import Any

STEPS: list[Callable[[str, Any], None]] = []
"""The first leads from format 1 to format 2. Each is given the value's name, and the value."""
