"""What differs between Windows and POSIX systems: locks, renaming, paths, signals and programs.

Process trees are in `processes`, which is slower to import.
"""

import io
import os
import re
import signal
import sys
import time
from contextlib import suppress
from typing import BinaryIO

WINDOWS = sys.platform == "win32"

if sys.platform == "win32":
    TERMINAL_SIGNALS = (signal.SIGINT, signal.SIGBREAK)
    STOP_SIGNALS = (signal.SIGBREAK, signal.SIGTERM)
    ENDED_FROM_OUTSIDE = {0xC000013A}  # by Ctrl-C, or at a logout
else:
    TERMINAL_SIGNALS = (signal.SIGINT,)
    """Those that the keyboard sends to every process of a terminal."""
    STOP_SIGNALS = (signal.SIGHUP, signal.SIGTERM)
    """Those that ask a program to stop in good order, as Ctrl-C does."""
    _SENT = (signal.SIGINT, signal.SIGKILL, *STOP_SIGNALS)
    ENDED_FROM_OUTSIDE = {-number for number in _SENT} | {128 + number for number in _SENT}
    """The exit statuses of a program that a user or a batch system ended."""

_SECONDS_FOR_READERS = 5 if WINDOWS else 0
_PROGRAM_SUFFIXES = (".com", ".exe", ".bat", ".cmd")
_LOCAL_FILE_SYSTEMS = {
    *("apfs", "bcachefs", "btrfs", "ext2", "ext3", "ext4", "f2fs"),
    *("hfs", "overlay", "tmpfs", "xfs", "zfs", "NTFS", "ReFS"),
}


def try_lock(file: BinaryIO, *, shared: bool = False, past_forks: bool = True) -> bool:
    """Lock a file until it is closed or the process ends. False if another process has it.

    With `past_forks`, a forked child holds the lock too.
    """
    if sys.platform == "win32":
        from cuckoopt._base.platform.windows import lock_file

        return lock_file(file, shared)
    import fcntl

    lock = fcntl.flock if past_forks else fcntl.lockf
    try:
        lock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def is_locked(path: os.PathLike[str]) -> bool:
    with suppress(FileNotFoundError), open(path, "rb") as file:
        return not try_lock(file, shared=True)
    return False


def replace(source: str | os.PathLike[str], target: str | os.PathLike[str]) -> None:
    """Rename a file or folder. Windows refuses while either is open, so wait for brief readers."""
    deadline = time.monotonic() + _SECONDS_FOR_READERS
    while True:
        try:
            return os.replace(source, target)
        except PermissionError as error:
            if time.monotonic() >= deadline:
                error.strerror = f"{error.strerror}{'; is it open in a program?' * WINDOWS}"
                raise
        time.sleep(0.02)


def is_on_local_disk(path: str | os.PathLike[str]) -> bool:
    import psutil

    real = os.path.realpath(path)
    disks = {os.path.join(disk.mountpoint, ""): disk for disk in psutil.disk_partitions(all=True)}
    disk = disks.get(max(filter(real.startswith, disks), key=len, default=""))
    if disk is None or (WINDOWS and "fixed" not in disk.opts):  # a share calls itself NTFS too
        return False
    return disk.fstype in _LOCAL_FILE_SYSTEMS


def normal_path(path: str) -> str:
    """Without redundant parts and with forward slashes, so that every system spells it alike."""
    return os.path.normpath(path).replace(os.sep, "/")


def is_anchored(path: str) -> bool:
    """Whether the path begins at a root or with a drive."""
    return path.startswith(("/", os.sep)) or bool(os.path.splitdrive(path)[0])


def program_at(path: str) -> str | None:
    """The program that `path` names, if there is one. On Windows it may lack its suffix."""
    if not WINDOWS:
        return path if os.path.isfile(path) and os.access(path, os.X_OK) else None
    suffixes = ("",) if path.lower().endswith(_PROGRAM_SUFFIXES) else _PROGRAM_SUFFIXES
    return next((path + suffix for suffix in suffixes if os.path.isfile(path + suffix)), None)


def program_on_path(name: str, env: dict[str, str] | None = None) -> str | None:
    """Unlike shutil.which on Windows, this does not look in the current folder unasked."""
    folders = (folder.strip('"') if WINDOWS else folder for folder in os.get_exec_path(env))
    found = (program_at(os.path.abspath(os.path.join(folder, name))) for folder in folders)
    return next(filter(None, found), None)


def batch_line(arguments: list[str]) -> str:
    """What to give cmd.exe so that a batch file gets its arguments as text.

    Quotes disarm & | < > and ^, but nothing is sure to keep cmd.exe from expanding a percent sign.
    """
    for argument in arguments:
        if re.search(r"[%\r\n]", argument):
            raise ValueError(
                f"a batch file can't be given {argument!r:.200}, as cmd.exe would change a percent "
                "sign or a line break; use [env] or a template"
            )
    line = " ".join([f'"{arguments[0]}"', *map(_quoted_for_batch, arguments[1:])])
    return f'/d /v:off /s /c "{line}"'


def _quoted_for_batch(argument: str) -> str:
    """Also right for a program that the batch file passes it on to."""
    if re.fullmatch(r"[\w.:/\\+-]+", argument, re.ASCII):
        return argument
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", argument).replace('"', '""')
    return f'"{escaped}"'


def use_utf8_for_output() -> None:
    """Windows would give a pipe or a file its local code page, and double a CSV's line endings."""
    for stream in (sys.stdout, sys.stderr) if WINDOWS else ():
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")


def describe_exit(status: int) -> str:
    if status < 0:
        return f"killed by signal {-status} ({signal.strsignal(-status)})"
    is_a_crash_on_windows = status >= 0xC0000000  # such a code is known by its hexadecimal digits
    return f"exit status 0x{status:X}" if is_a_crash_on_windows else f"exit status {status}"


def allow_open_files(count: int) -> None:
    if sys.platform != "win32":  # whose limit is 8,192
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= hard < count:
            raise ValueError(f"so many workers need {count} open files, and ulimit allows {hard}")
        if 0 <= soft < count:
            resource.setrlimit(resource.RLIMIT_NOFILE, (count, hard))
