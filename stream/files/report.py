"""The account that every read ends with."""

import logging
from collections import Counter
from dataclasses import dataclass, field

log = logging.getLogger("stream.files")


@dataclass
class Report:
    """Rows of one file: `used` and `skipped` add up to all of them, and `notes` are about used ones."""

    name: str
    used: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    notes: Counter[str] = field(default_factory=Counter)

    def __str__(self) -> str:
        text = f"{self.name}: {self.used:,} rows used, {self.skipped.total():,} skipped"
        if self.skipped.total():
            text += f" ({_listed(self.skipped)})"
        return f"{text}; of those used: {_listed(self.notes)}" if self.notes.total() else text

    def close(self) -> None:
        log.info("%s", self)


def _listed(counts: Counter[str]) -> str:
    return ", ".join(f"{reason}: {count:,}" for reason, count in (+counts).most_common())
