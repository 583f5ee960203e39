"""The journal: one SQLite file with the bytes as received, the readings, and every correction."""

from fielddetect.acquisition.journal.reader import Contents, read_journal, read_setup
from fielddetect.acquisition.journal.schema import Entry, NotebookEntry, Setup
from fielddetect.acquisition.journal.writer import Journal

__all__ = [
    "Contents",
    "Entry",
    "Journal",
    "NotebookEntry",
    "Setup",
    "read_journal",
    "read_setup",
]
