"""Starting a program, and ending it with all that it has started.

Each start has a mark, which reads STUDY-RUN-TRIAL-, so a prefix selects a run or a study.
"""

import sys

if sys.platform == "win32":
    from cuckoopt._base.platform import windows as _system
else:
    from cuckoopt._base.platform import posix as _system

start_process = _system.start_process
end_leftovers = _system.end_leftovers
end_processes = _system.end_processes
guard = _system.guard
wait_for_parent = _system.wait_for_parent
