"""The output folder of a scan. Each of its runs has an ordinary one inside."""

import re
from pathlib import Path
from typing import Any

from pnp_dolfinx.case.loading import case_text
from pnp_dolfinx.case.schema import Case
from pnp_dolfinx.output.csv_text import scan_text
from pnp_dolfinx.output.files import read_summary, replace_text, write_summary, writing
from pnp_dolfinx.output.own_files import different_problem, occupied, remove_run

_FILES = ("summary.json", "case.toml", "scan.csv")


def run_folder(index: int, value: Any) -> str:
    text = re.sub(r"[^\w.+-]+", "_", str(value), flags=re.ASCII)
    return f"{index:03}-{text[-30:].strip('_.')}"


def earlier_scan(path: Path, digest: str, resume: bool, overwrite: bool) -> dict[str, Any]:
    """The summary of what is to be resumed or replaced, if anything. On one rank."""
    with writing(path):
        present = [name for name in _FILES if (path / name).exists()]
    earlier = read_summary(path) if "summary.json" in present else {}
    if resume and earlier and earlier.get("input_hash") != digest:
        raise different_problem(path)
    is_ours = "input_hash" in earlier
    if present and not (is_ours and (resume or overwrite)):
        raise occupied(path, present, is_ours, is_ours)
    return earlier


def open_scan(path: Path, replaced: dict[str, Any]) -> None:
    """Removes the files of the scan or the single run that has this summary, and no others."""
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
        for run in replaced.get("runs", ()):
            # Only what is plainly a run of this folder.
            if (folder := path / Path(run["folder"]).name).joinpath("summary.json").is_file():
                remove_run(folder)
        if replaced:
            # First, so that the folder is never empty and stays.
            (path / "scan.csv").touch()
            (path / "scan.png").unlink(missing_ok=True)
            remove_run(path)


def publish_scan(path: Path, case: Case, summary: dict[str, Any]) -> None:
    write_summary(path, summary)
    replace_text(path / "case.toml", case_text(case))
    replace_text(path / "scan.csv", scan_text(summary))
