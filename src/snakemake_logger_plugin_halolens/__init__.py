"""Snakemake's `--logger halolens`: one line for each finished job, in place of its whole account.

Snakemake finds a logger plugin by its package's name. The file in `.snakemake/log/` still gets
everything.
"""

import logging
import math
import re
import sys

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

_MOST_PROGRESS_LINES = 60
_ASKING_FOR_DETAIL = ("dryrun", "verbose", "printshellcmds", "debug_dag", "show_failed_logs")
# Snakemake's account of a `script:` that has ended on bad input.
_REFUSAL = re.compile(r"\.snakemake/scripts/.* returned non-zero exit status 2\.")
_PREAMBLE = (LogEvent.WORKFLOW_STARTED, LogEvent.RUN_INFO, LogEvent.RESOURCES_INFO)


class LogHandler(LogHandlerBase):
    """The Snakefile speaks to it through the `extra` of its log records.

    `halolens_short` turns the short output on or off, and `halolens_shown` marks a line to show.
    """

    # Snakemake supplies its own filter and formatter, so `--quiet` means what it does elsewhere.
    has_filter = has_formatter = writes_to_file = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._is_short = True
        self._has_jobs = False
        self._job_names: dict[int, str] = {}
        self._last_finished = ""

    @property
    def writes_to_stream(self) -> bool:
        """Whoever asks for detail gets Snakemake's own output."""
        asked = self.common_settings
        return not any(getattr(asked, flag) for flag in _ASKING_FOR_DETAIL)

    def emit(self, record: logging.LogRecord) -> None:
        self._is_short = getattr(record, "halolens_short", self._is_short)
        line = self._shortened(record) if self._is_short else self.format(record)
        if line and line != "None" and self.writes_to_stream:
            stream = sys.stdout if self.common_settings.stdout else sys.stderr
            print(line, file=stream, flush=True)

    def _shortened(self, record: logging.LogRecord) -> str:
        event = getattr(record, "event", None)
        details = vars(record)
        if event in (LogEvent.RESOURCES_INFO, LogEvent.RUN_INFO):
            self._has_jobs = True
        if event == LogEvent.JOB_INFO:
            wildcards = ", ".join(map(str, dict(details["wildcards"] or {}).values()))
            name = f"rule {details['rule_name']}: {wildcards}".rstrip(": ")
            self._job_names[details["jobid"]] = name
        elif event == LogEvent.JOB_FINISHED:
            self._last_finished = self._job_names.get(details["job_id"], "")
        elif event == LogEvent.PROGRESS:
            done = details["done"]
            total = details["total"]
            if (total - done) % math.ceil(total / _MOST_PROGRESS_LINES) == 0:
                return f"[{done:>{len(str(total))}}/{total}] {self._last_finished}"
        elif event == LogEvent.JOB_ERROR and details["log"] and not details["shellcmd"]:
            return f"Error in rule {details['rule_name']}; see {', '.join(details['log'])}"
        elif _REFUSAL.search(str(record.msg)):
            return ""  # the script has given its own message
        elif str(record.msg).endswith("no backup found."):
            return ""  # of a failed job's output that did not exist before it either
        is_detail = self._has_jobs or event in _PREAMBLE
        if record.levelno > logging.INFO or details.get("halolens_shown") or not is_detail:
            return self.format(record)
        return ""
