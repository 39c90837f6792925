"""Process trees and locks on Windows. posix.py says what each function is for.

A program starts in a job object, which its descendants can't leave. The system ends them all when
the job's handle is closed, as it is however this process dies, so no guard is needed.
"""

import ctypes
import os
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ctypes import wintypes
from typing import Any, BinaryIO

import psutil

from cuckoopt._base.platform import batch_line

assert sys.platform == "win32"

import msvcrt  # noqa: E402

_SECONDS_TO_END = 5
_CREATE_SUSPENDED = 0x4
_LOCK_AT_ONCE, _LOCK_EXCLUSIVELY = 0x1, 0x2
_ERROR_LOCK_VIOLATION = 33
_ACCOUNTING, _EXTENDED_LIMITS = 1, 9
_ACTIVE_PROCESSES = struct.Struct("40xI4x")  # JOBOBJECT_BASIC_ACCOUNTING_INFORMATION
_LIMIT_FLAGS = struct.Struct("16xI124x")  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION
_KILL_ON_CLOSE, _NO_CRASH_DIALOG = 0x2000, 0x400
_SET_QUOTA_AND_TERMINATE = 0x101

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel.CreateJobObjectW.restype = _kernel.OpenProcess.restype = wintypes.HANDLE
_jobs: dict[int, tuple[str, wintypes.HANDLE]] = {}
"""The mark and the job object of each running program, by its process id."""
_ending = threading.Lock()


@contextmanager
def process_tree(
    arguments: list[str], mark: str, env: dict[str, str], **options: Any
) -> Iterator[subprocess.Popen[bytes]]:
    if arguments[0].startswith("./"):  # Windows would look in our own folder
        arguments = [os.path.normpath(os.path.join(options["cwd"], arguments[0])), *arguments[1:]]
    command: str | list[str] = arguments
    if arguments[0].lower().endswith((".bat", ".cmd")):
        shell = os.path.join(os.environ["SYSTEMROOT"], "System32", "cmd.exe")
        command = f'"{shell}" {batch_line(arguments)}'
    # With a hidden console of its own it gets no Ctrl-C or Ctrl-Break, which are for the runner.
    flags = _CREATE_SUSPENDED | subprocess.CREATE_NO_WINDOW
    process = subprocess.Popen(command, env=env, creationflags=flags, **options)
    try:
        job = wintypes.HANDLE(_checked(_kernel.CreateJobObjectW(None, None)))
        _jobs[process.pid] = mark, job
        _enclose(process.pid, job)
        psutil.Process(process.pid).resume()
        yield process
    finally:
        _end_job(process.pid)
        process.kill()  # in case it got no job


def end_processes(mark: str) -> None:
    for pid, (own_mark, _) in _jobs.copy().items():
        if own_mark.startswith(mark):
            _end_job(pid)


@contextmanager
def guard(mark: str) -> Iterator[None]:
    try:
        yield
    finally:
        end_processes(mark)


def wait_for_parent(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        psutil.Process(pid).wait()


def lock_file(file: BinaryIO, shared: bool) -> bool:
    handle = wintypes.HANDLE(msvcrt.get_osfhandle(file.fileno()))
    flags = _LOCK_AT_ONCE | (0 if shared else _LOCK_EXCLUSIVELY)
    at_the_start = ctypes.create_string_buffer(32)  # OVERLAPPED
    if _kernel.LockFileEx(handle, flags, 0, 1, 0, at_the_start):
        return True
    if ctypes.get_last_error() == _ERROR_LOCK_VIOLATION:
        return False
    raise ctypes.WinError(ctypes.get_last_error())


def _enclose(pid: int, job: wintypes.HANDLE) -> None:
    limits = _LIMIT_FLAGS.pack(_KILL_ON_CLOSE | _NO_CRASH_DIALOG)
    _checked(_kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, limits, len(limits)))
    process = wintypes.HANDLE(_checked(_kernel.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, pid)))
    try:
        _checked(_kernel.AssignProcessToJobObject(job, process))
    finally:
        _kernel.CloseHandle(process)


def _end_job(pid: int) -> None:
    """Return when its processes are gone, and with them their hold on the folder's files."""
    with _ending:
        if pid not in _jobs:
            return
        _, job = _jobs.pop(pid)
        _kernel.TerminateJobObject(job, 1)
        deadline = time.monotonic() + _SECONDS_TO_END
        accounts = ctypes.create_string_buffer(_ACTIVE_PROCESSES.size)
        while _kernel.QueryInformationJobObject(job, _ACCOUNTING, accounts, len(accounts), None):
            if _ACTIVE_PROCESSES.unpack(accounts.raw) == (0,) or time.monotonic() > deadline:
                break
            time.sleep(0.005)
        _kernel.CloseHandle(job)


def _checked(result: int | None) -> int:
    if not result:
        raise ctypes.WinError(ctypes.get_last_error())
    return result
