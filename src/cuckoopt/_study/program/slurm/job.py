"""The program that Slurm starts on a node: it makes one run, and leaves a receipt."""

import os
import signal
import sys
import time
from pathlib import Path

from cuckoopt._base.platform.processes import end_processes
from cuckoopt._study.program.execution import execute
from cuckoopt._study.program.slurm.commands import state_in_log
from cuckoopt._study.program.slurm.record import (
    SECONDS_FOR_LATE_FILES,
    JobRecord,
    Receipt,
    late_file,
    sizes_in,
)


def main(path: Path) -> None:
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    record = _once_visible(path)
    if not record.claim(os.environ.get("SLURM_JOB_ID", "")):
        return
    mark = f"{record.token}-"
    try:
        reason, seconds = execute(record.order.plan, record.folder, mark)
        receipt = Receipt(reason, seconds, {})
    except OSError as error:
        receipt = Receipt(None, 0, {}, str(error))
    finally:
        end_processes(mark)
    # A solver that Slurm has told to stop may exit with 0, and leave half a result.
    if state_in_log(record.log_text()) is None:
        record.leave(receipt._replace(files=sizes_in(record.folder)))


def _once_visible(path: Path) -> JobRecord:
    """Wait until this node sees the record and the run's inputs, or another job's claim."""
    deadline = time.monotonic() + SECONDS_FOR_LATE_FILES
    while True:
        try:
            record = JobRecord(path)
            late = late_file(record.folder, record.order.files)
            if late is None or record.is_claimed():
                return record
        except FileNotFoundError:
            late = str(path)
        if time.monotonic() > deadline:
            sys.exit(f"this node can't see {late}; the study must be on a shared file system")
        time.sleep(0.5)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
