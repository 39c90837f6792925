"""The SQLite file under a journal: its transactions, its modes and its errors."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from cuckoopt._base.platform import is_on_local_disk

APPLICATION_ID = int.from_bytes(b"CKOO")
MAX_WAIT_SECONDS = 600

_MEMORY = Path(":memory:")
_WRITE_AHEAD_HEADER = b"\2\2"


class Database:
    """At rest it is one file with a rollback journal, which is safe on a network file system."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._log = Path(f"{path.resolve()}-wal")
        with self._plain_errors():
            self._leave_write_ahead_mode()
            self._connection = sqlite3.connect(path, timeout=0.5, isolation_level=None)
        self._is_journal = False

    @classmethod
    def copy_of(cls, path: Path, *, tidy: bool) -> Self:
        """In memory. `tidy` allows `close` its work on the original."""
        original, copy = cls(path if path.exists() else _MEMORY), cls(_MEMORY)
        copy.path = path
        try:
            with original.transaction(write=False):
                if not original.is_empty():
                    original._connection.backup(copy._connection)
        finally:
            original._is_journal &= tidy
            original.close()
        return copy

    def close(self) -> None:
        """The last process to leave folds a write-ahead log back into the file."""
        if self._is_journal:
            with suppress(sqlite3.Error):
                self.execute("PRAGMA busy_timeout = 0")
                self.execute("PRAGMA journal_mode = DELETE")
        self._connection.close()

    def write_ahead(self) -> None:
        """On a local disk, let each commit cost one sync in place of four."""
        if self._is_local:
            with suppress(sqlite3.OperationalError):  # without it the run is only slower
                self.execute("PRAGMA journal_mode = WAL")

    def execute(self, statement: str, *values: Any) -> sqlite3.Cursor:
        return self._connection.execute(statement, values)

    def scalar(self, statement: str, *values: Any) -> Any:
        return self.execute(statement, *values).fetchone()[0]

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[None]:
        with self._plain_errors():
            try:
                self._begin(write)
                yield
                self._connection.commit()
            finally:
                self._connection.rollback()

    def is_empty(self) -> bool:
        """Whether no study was begun here. A file of another kind is refused."""
        is_empty = self.scalar("PRAGMA application_id") != APPLICATION_ID
        if is_empty and self.scalar("SELECT count(*) FROM sqlite_master"):
            raise ValueError(f"{self.path} is not a study's journal; move it away")
        self._is_journal = True
        return bool(is_empty)

    def _leave_write_ahead_mode(self) -> None:
        """A viewer that is open as a run ends keeps the header in a mode unfit for a network."""
        if not self.path.is_file() or self._log.exists():
            return
        with self.path.open("rb") as file:  # before connecting: closing it would drop our locks
            in_that_mode = file.read(20)[18:] == _WRITE_AHEAD_HEADER
            is_journal = file.read(52)[48:] == APPLICATION_ID.to_bytes(4)
        if in_that_mode and is_journal and not self._is_local:
            with closing(sqlite3.connect(self.path)) as connection:
                connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # needs no shared memory
                connection.execute("PRAGMA journal_mode = DELETE")

    def _refuse_log_over_network(self) -> None:
        if self._log.exists() and not self._is_local:
            raise ValueError(
                f"{self.path} is or was being run on the machine that has its disk; until that "
                "run has ended in order, use the study from there"
            )

    def _begin(self, write: bool) -> None:
        """Wait for the lock in short spells, since Ctrl-C can't interrupt SQLite's own wait."""
        self._refuse_log_over_network()
        deadline = time.monotonic() + MAX_WAIT_SECONDS
        while True:
            try:
                self.execute("PRAGMA synchronous = EXTRA")  # or a power cut may undo a commit
                self.execute("PRAGMA fullfsync = ON")  # on macOS a plain sync stops at the cache
                self.execute("BEGIN EXCLUSIVE" if write else "BEGIN")
                self.scalar("PRAGMA schema_version")  # a reader gets its lock with its first read
                self._refuse_log_over_network()  # that read makes one if the header asks for it
                return
            except sqlite3.OperationalError as error:
                self._connection.rollback()
                busy = error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
                if not busy or time.monotonic() > deadline:
                    raise

    @cached_property
    def _is_local(self) -> bool:
        """A write-ahead log needs shared memory, which other machines would not see."""
        return is_on_local_disk(self.path)

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise OSError(f"{self.path}: {error}; what was recorded before is safe") from None
        except sqlite3.DatabaseError as error:
            raise ValueError(f"{self.path} is damaged, or not a journal: {error}") from None
