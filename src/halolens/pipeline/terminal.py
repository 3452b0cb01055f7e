"""What a run says beside its progress: bad input, warnings, and at its end the answer."""

import logging
import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from halolens.errors import HalolensWarning, InputError

REPORT = Path("results/report.html")
SUMMARY = Path("results/summary.txt")
PAPER_SUMMARY = Path("results/paper.txt")
_MOST_WARNINGS = 20
_WIDEST = 280  # characters


def _wrapped(line: str) -> str:
    return textwrap.fill(line, _WIDEST, subsequent_indent="  ")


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
            print(_wrapped(f"Warning: {message}"), file=sys.stderr, flush=True)

    with warnings.catch_warnings(action="always", category=HalolensWarning):
        warnings.showwarning = say  # type: ignore[assignment]
        try:
            yield
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)


def end_well(logger: logging.Logger, started: float) -> None:
    """The report's summary holds all its warnings; without one, this run's logs are read."""
    if _is_newer(SUMMARY, started):
        lines = [*SUMMARY.read_text("utf-8").splitlines(), f"Report: {REPORT.resolve()}"]
    elif _is_newer(PAPER_SUMMARY, started):
        lines = _logged("Warning", started) + PAPER_SUMMARY.read_text("utf-8").splitlines()
    else:
        lines = [*_logged("Warning", started), f"Results: {REPORT.parent.resolve()}"]
    _show_warnings(logger, [line for line in lines if line.startswith("Warning: ")])
    answer = [_wrapped(line) for line in lines if not line.startswith("Warning: ")]
    logger.info("\n".join(["", *answer]), extra={"halolens_shown": True})


def end_badly(logger: logging.Logger, started: float) -> None:
    """Say again, at the very end, what the failed jobs said."""
    _show_warnings(logger, _logged("Warning", started))
    for line in _logged("Error", started):
        logger.error(f"\n{line}")


def _is_newer(path: Path, started: float) -> bool:
    return path.exists() and path.stat().st_mtime >= started - 1  # some disks round dates down


def _logged(kind: str, started: float) -> list[str]:
    logs = sorted(log for log in Path("logs").rglob("*.log") if _is_newer(log, started))
    return [
        f"{line} [{log}]"
        for log in logs
        for line in log.read_text(encoding="utf-8", errors="replace").splitlines()
        if line.startswith(f"{kind}: ")
    ]


def _show_warnings(logger: logging.Logger, lines: list[str]) -> None:
    shown = list(map(_wrapped, lines[:_MOST_WARNINGS]))
    if len(lines) > _MOST_WARNINGS:
        shown.append(f"{len(lines) - _MOST_WARNINGS} more warnings are in the report and in logs/.")
    if shown:
        logger.warning("\n".join(["", *shown]))
