"""The operator's controls: which of them stand, and what they forbid."""

from daemon.controls.book import Book, BookState, zone_fault
from daemon.controls.standing import Controls, Slot, in_words, without

__all__ = ["Book", "BookState", "Controls", "Slot", "in_words", "without", "zone_fault"]
