"""The SQLite file that holds a study's results, through kills and changes of the study."""

from cuckoopt._study.journal.changes import Changes, OldResults
from cuckoopt._study.journal.journal import Journal, judged
from cuckoopt._study.journal.records import Entry
