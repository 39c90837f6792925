"""An experiment's report: CSV files, a page, LaTeX tables and PDF figures."""

from pathlib import Path

from cuckoopt._base.files import write_atomically
from cuckoopt.experiments._plan import Plan
from cuckoopt.experiments._report import csv_files, figures, latex, page
from cuckoopt.experiments._report.sections import Groups, split_into_sections
from cuckoopt.experiments._summary import Summary


def write_report(
    folder: Path, plan: Plan, groups: Groups, rows: list[Summary], threshold: float, control: str
) -> Path:
    """The files that need no other library come first. Returns the page's path."""
    csv_files.write_runs(folder, plan, groups, rows)
    sections = split_into_sections(plan, groups, rows, threshold)
    csv_files.write_statistics(folder, sections)
    write_atomically(folder / "report.html", page.render(plan, rows, sections, threshold))
    files: dict[str, bytes] = {}
    for section in sections:
        for name, data in (latex.tables(section, control) | figures.draw(section)).items():
            stem, _, suffix = name.partition(".")
            files[f"{stem}{section.suffix}.{suffix}"] = data
            if section.suffix:  # left from when the folder had only one dimension
                (folder / name).unlink(missing_ok=True)
    if files:
        files["tables.tex"] = latex.document(files)
    for name, data in files.items():
        write_atomically(folder / name, data)
    return folder / "report.html"
