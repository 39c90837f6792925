"""Starting a program, and ending it with all that it has started.

Each start has a mark, which reads STUDY-RUN-TRIAL-, so a prefix selects a run or a study.
"""

import sys

if sys.platform == "win32":
    from cuckoopt._base.platform.windows import end_processes, guard, process_tree, wait_for_parent
else:
    from cuckoopt._base.platform.posix import end_processes, guard, process_tree, wait_for_parent

__all__ = ["end_processes", "guard", "process_tree", "wait_for_parent"]
