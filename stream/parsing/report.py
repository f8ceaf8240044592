"""What a read tells the user: its progress, and the account that it ends with."""

import logging
import sys
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from tqdm import tqdm

log = logging.getLogger("stream.parsing")


@dataclass
class Report:
    """Rows of one file: `used` and `skipped` add up to all of them, and `notes` are about used ones."""

    name: str
    used: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    notes: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    """The first value that was met for a reason."""
    columns: dict[str, str] = field(default_factory=dict)
    """What each field was read from."""
    other_columns: list[str] = field(default_factory=list)
    guesses: str = ""
    """The columns that were taken by the sense of their names."""
    spread: int = 0
    """Trips that were made from counts."""
    assumptions: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    """Signs that the file was misread, each with the option that settles it. Both are by topic."""

    def __str__(self) -> str:
        text = f"{self.name}: {self.used:,} rows used, {self.skipped.total():,} skipped"
        if self.skipped.total():
            text += f" ({self._listed(self.skipped)})"
        return f"{text}. Of those used, {self._listed(self.notes)}" if self.notes.total() else text

    def skip(self, reason: str, example: str, rows: int = 1) -> None:
        self.skipped[reason] += rows
        self.examples.setdefault(reason, example)

    def close(self, quiet: bool = False) -> None:
        """`quiet` is for files in which a bad row is an error, so that there is seldom anything to say."""
        log.log(logging.DEBUG if quiet and not self.skipped.total() else logging.INFO, "%s", self)
        if self.guesses:
            log.info("%s: going by their names, the columns are %s", self.name, self.guesses)
        for assumption in self.assumptions.values():
            log.info("%s: %s", self.name, assumption)
        for doubt in self.doubts.values():
            log.warning("Warning: %s: %s", self.name, doubt)

    def _listed(self, counts: Counter[str]) -> str:
        return "; ".join(
            f"{reason}: {count:,}"
            + (f", e.g. {self.examples[reason][:40]!r}" if reason in self.examples else "")
            for reason, count in (+counts).most_common()
        )


def progress_bar(shown: bool, **style: Any) -> "tqdm[Any]":
    """Quick work shows no bar, and a log file gets a line now and then rather than an animation."""
    seconds = 0.2 if sys.stderr.isatty() else 10
    return tqdm(disable=not shown, delay=min(seconds, 2), mininterval=seconds, maxinterval=60, **style)
