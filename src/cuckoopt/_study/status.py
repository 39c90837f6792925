"""A study's progress and best point."""

from typing import Any

from cuckoopt._base.text import printable
from cuckoopt._optimizer import plain_fields
from cuckoopt._study.journal import Journal
from cuckoopt._study.lock import is_running
from cuckoopt._study.program.command import spelling


def read_status(journal: Journal) -> dict[str, Any]:
    """The Result's fields, and more, ready for JSON."""
    search = journal.search
    settings = search.settings()
    held = len(journal.entries(status="held"))
    failure = journal.last_failure()
    return plain_fields(journal.result(held)) | {
        "seed": settings["seed"] if journal.begun else journal.study.settings.get("seed"),
        "method": settings["method"],
        "budget": settings["budget"],
        "pending": len(search.pending) - held,
        "done": search.done,
        "running": is_running(journal.study),
        "last_failure": failure and {"id": failure.id, "reason": failure.outcome.reason},
    }


def describe(status: dict[str, Any]) -> str:
    seed = "" if status["seed"] is None else f", seed {status['seed']}"
    counts = "{nfev} of {budget} ({nfail} failed, {pending} pending)".format_map(status)
    running = status["running"] and not status["done"]
    lines = [
        ("state", "running" if running else status["message"]),
        ("method", status["method"] + seed),
        ("trials", counts),
    ]
    if failure := status["last_failure"]:
        trial = "a warm start" if failure["id"] is None else f"trial {failure['id']}"
        lines.append(("last failure", f"{trial}: {failure['reason']}"))
    if status["fun"] is not None:
        violation = f" (infeasible by {status['violation']})" if status["violation"] else ""
        lines.append(("best value", f"{status['fun']}{violation}"))
        lines += [(f"  {name}", printable(spelling(v))) for name, v in status["params"].items()]
    width = max(len(label) for label, _ in lines) + 2
    return "".join(f"{label:{width}}{text}\n" for label, text in lines)
