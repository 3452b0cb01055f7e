"""What a run shows: progress, then the warnings, the answer, and where the report is."""

import logging
import sys
import textwrap
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from halolens.errors import HalolensWarning, InputError

REPORT, SUMMARY = Path("results/report.html"), Path("results/summary.txt")
_MOST_PROGRESS_LINES = 60
_MOST_WARNINGS = 20
_WIDEST = 280  # characters


def show(line: str) -> None:
    """Print where Snakemake does."""
    print(textwrap.fill(line, _WIDEST, subsequent_indent="  "), file=sys.stderr, flush=True)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Within the block, bad input ends the program with one line, and a caveat prints one."""
    usual = warnings.showwarning
    said: set[str] = set()

    def say(message: Warning | str, category: type[Warning], *where: object) -> None:
        if not issubclass(category, HalolensWarning):
            usual(message, category, *where)  # type: ignore[arg-type]
        elif str(message) not in said:
            said.add(str(message))
            show(f"Warning: {message}")

    with warnings.catch_warnings(action="always", category=HalolensWarning):
        warnings.showwarning = say  # type: ignore[assignment]
        try:
            yield
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)


class Terminal(logging.Filter):
    """Stands between Snakemake's log and the terminal. Its log file still gets everything."""

    def __init__(self) -> None:
        super().__init__()
        self._started, self._is_running = time.time(), False
        self._jobs: dict[int, str] = {}
        self._finished = ""

    def shorten(self) -> None:
        """Show a line for each finished job, in place of Snakemake's account of it."""
        for handler in logging.getLogger("snakemake.logging").handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        event, details = getattr(record, "event", None), vars(record)
        if event == "job_info":
            names = ", ".join(map(str, dict(details["wildcards"] or {}).values()))
            self._jobs[details["jobid"]] = f"rule {details['rule_name']}: {names}".rstrip(": ")
        elif event == "job_finished":
            self._finished = self._jobs.get(details["job_id"], "")
        elif event == "progress":
            done, total = details["done"], details["total"]
            if (total - done) % -(-total // _MOST_PROGRESS_LINES) == 0:
                show(f"[{done:>{len(str(total))}}/{total}] {self._finished}")
        elif event == "job_error":
            details["shellcmd"] = None  # a page of JSON, which the job's log holds too
        elif "halolens.pipeline.launch" in str(record.msg):
            return False  # the same, in the exception that comes before
        is_detail = self._is_running or event in ("workflow_started", "run_info", "resources_info")
        return record.levelno > logging.INFO or not is_detail

    def start(self) -> None:
        self._is_running = True

    def end_well(self, is_quiet: bool) -> None:
        """The report's summary holds all its warnings; without one, this run's logs are read."""
        has_report = SUMMARY.exists() and SUMMARY.stat().st_mtime >= self._started
        lines = SUMMARY.read_text("utf-8").splitlines() if has_report else self._logged("Warning")
        self._show_warnings([line for line in lines if line.startswith("Warning: ")])
        if is_quiet:
            return
        for line in ["", *(line for line in lines if not line.startswith("Warning: "))]:
            show(line)
        show(f"Report: {REPORT.resolve()}" if has_report else f"Results: {REPORT.parent.resolve()}")

    def end_badly(self) -> None:
        """Say again, at the very end, what the failed jobs said."""
        self._is_running = False
        self._show_warnings(self._logged("Warning"))
        for line in self._logged("Error"):
            print(f"\n{line}", file=sys.stderr)

    def _logged(self, kind: str) -> list[str]:
        logs = [
            log for log in Path("logs").rglob("*.log") if log.stat().st_mtime >= self._started - 1
        ]
        return [
            f"{line} [{log}]"
            for log in sorted(logs)
            for line in log.read_text(encoding="utf-8").splitlines()
            if line.startswith(f"{kind}: ")
        ]

    @staticmethod
    def _show_warnings(lines: list[str]) -> None:
        for line in [""] * bool(lines) + lines[:_MOST_WARNINGS]:
            show(line)
        if len(lines) > _MOST_WARNINGS:
            show(f"{len(lines) - _MOST_WARNINGS} more warnings are in the report and in logs/.")
