"""Progress bars on standard error."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(shown: bool, **style: Any) -> "tqdm[Any]":
    """Quick work shows no bar, and a log file gets a line now and then rather than an animation."""
    seconds = 0.2 if sys.stderr.isatty() else 10
    return tqdm(disable=not shown, delay=min(seconds, 2), mininterval=seconds, maxinterval=60, **style)
