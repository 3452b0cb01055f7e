"""`results/manifest.json`: how the last run was made, and the params behind each result.

Snakemake builds a result again when the params that it has recorded for it have changed. Its
records lie in `.snakemake/`, and do not travel with the results. And when a job fails, it restores
an `update()` output but records the failed job's params for it. So a run begins by setting
Snakemake's records right from the manifest, and leaves every decision to Snakemake.
"""

import atexit
import json
import os
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import chdir, suppress
from pathlib import Path
from typing import Any

from snakemake.persistence import RECORD_FORMAT_VERSION, MetadataRecord
from snakemake.persistence.file import FilePersistence

from halolens.pipeline.fingerprint import attributes_of, mark
from halolens.settings.bundle import BUNDLE

Entry = dict[str, Any]  # of one result: its `mark`, its `params`, and the marks of its `inputs`
_UNKNOWN = ["<not recorded: the manifest does not show how this file was made>"]


class Manifest:
    """Made at the end of the Snakefile. It checks the results then, and writes itself at exit.

    Snakemake's own hooks would not do: they are skipped in a module, and under `--no-hooks`.
    """

    def __init__(self, workflow: Any, path: Path, describe_run: Callable[[], dict]) -> None:
        self._workflow = workflow
        self._path = path
        self._describe_run = describe_run
        self._working_folder = Path.cwd()
        self._earlier: dict[str, Any] = {}
        with suppress(OSError, ValueError):  # then no result is described
            self._earlier = dict(json.loads(path.read_bytes()))
        self._entries: dict[str, Entry] = {}

    def keep(self, rules: Collection[Any]) -> None:
        """A result of these `rules` that nothing describes will be built again."""

        def is_ours(file: str) -> bool:
            return any(rule.is_producer(file) for rule in rules)

        def restore(file: str, params: list[str] | None) -> MetadataRecord:
            """Snakemake compares a job's params only if all of its outputs have a record."""
            for sibling in _made_with(file, rules):
                if not Path(sibling).exists() and records._read_record(sibling) is None:
                    records._write_record(sibling, _new_record(None))
            record = _new_record(params)
            records._write_record(file, record)
            return record

        records = self._open_records()
        marks = {file: mark(Path(file)) for file in self._result_files()}
        for file in marks:
            record = records._read_record(file)
            entry = self._earlier.get("results", {}).get(file)
            if entry and entry["mark"] == marks[file]:
                self._entries[file] = entry
                if record is None or record.params != entry["params"]:
                    inputs = entry["inputs"].items()
                    is_current = all(marks.get(name, then) == then for name, then in inputs)
                    record = restore(file, entry["params"] if is_current else _UNKNOWN)
            elif record:  # the run that made it was killed, or wrote no manifest
                self._entries[file] = self._entry(file, record)
            elif is_ours(file):
                record = restore(file, _UNKNOWN)
                self._entries[file] = self._entry(file, record)
            if record and self._names_foreign_sources(record) and is_ours(file):
                # Their contents are a param. A deleted snapshot, or the path of another install,
                # is no reason to build anything again.
                record.input = None
                records._write_record(file, record)
        atexit.register(self._finish)

    def _finish(self) -> None:
        with chdir(self._working_folder):
            if self._workflow.execution_settings is None:
                self._note_cleaned_metadata()
            elif self._workflow.dag is not None and not self._workflow.dryrun:
                self._note_run(self._workflow.dag)

    def _note_cleaned_metadata(self) -> None:
        """`--cleanup-metadata` asks that a result's params count no more."""
        records = self._open_records()
        cleaned = [file for file in self._entries if records._read_record(file) is None]
        for file in cleaned:
            self._entries[file]["params"] = None
        if cleaned and self._earlier:
            self._write(self._earlier | {"results": self._entries})

    def _note_run(self, dag: Any) -> None:
        """Only a job that has succeeded changes an entry."""
        records = self._open_records()
        existing = set(self._result_files())
        made = existing.intersection(str(file) for job in dag.finished_jobs for file in job.output)
        entries = {file: entry for file, entry in self._entries.items() if file in existing}
        for file in made:
            entries[file] = self._entry(file, records._read_record(file) or _new_record(_UNKNOWN))
        if made or (entries and not self._earlier):
            self._write(self._description(dag, entries, made))
        elif entries != self._earlier.get("results", {}):  # as after a killed run
            self._write(self._earlier | {"results": entries})

    def _description(self, dag: Any, entries: dict[str, Entry], made: set[str]) -> dict[str, Any]:
        run = self._describe_run()
        doubtful = set(entries)
        if run["config"] == self._earlier.get("config"):
            doubtful &= set(self._earlier.get("made_with_other_configs", []))
        for job in dag.jobs:
            if dag.finished(job) or not dag.needrun(job):
                doubtful -= set(map(str, job.output))
        known = {f: sums for f, sums in self._earlier.get("sources", {}).items() if f not in made}
        sources = {f: known[f] if f in known else self._sources_of(f) for f in sorted(entries)}
        return run | {
            "made_with_other_configs": sorted(doubtful),
            "sources": {file: sums for file, sums in sources.items() if sums},
            "results": dict(sorted(entries.items())),
        }

    def _write(self, manifest: dict[str, Any]) -> None:
        partial = self._path.with_name(f".{self._path.name}.{os.getpid()}.partial")
        try:
            partial.write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")
            partial.replace(self._path)
        except OSError as error:
            partial.unlink(missing_ok=True)
            print(f"Warning: {self._path} cannot be written ({error.strerror}).", file=sys.stderr)

    def _entry(self, file: str, record: MetadataRecord) -> Entry:
        inputs = [Path(name) for name in record.input or [] if self._is_result(name)]
        return {
            "mark": mark(Path(file)),
            "params": record.params,
            "inputs": {str(path): mark(path) for path in inputs if path.is_file()},
        }

    def _sources_of(self, file: str) -> dict[str, str]:
        """The SHA-256 of each file behind this result that no rule makes, as its job took them."""
        attributes = attributes_of(Path(file)) if file.endswith(".nc") else {}
        checksums = json.loads(attributes.get("input_sha256", "{}"))
        return {name: sha256 for name, sha256 in checksums.items() if not self._is_result(name)}

    def _names_foreign_sources(self, record: MetadataRecord) -> bool:
        """Whether it has an input that is neither a result nor a file of this install."""
        sources = [Path(name) for name in record.input or [] if not self._is_result(name)]
        return not all(path.exists() and path.is_relative_to(BUNDLE) for path in sources)

    def _is_result(self, file: str) -> bool:
        return Path(file).is_relative_to(self._path.parent)

    def _result_files(self) -> Iterator[str]:
        for folder, _, names in os.walk(self._path.parent, followlinks=True):
            for name in names:
                path = Path(folder, name)
                if path.is_file() and path != self._path and not name.startswith("."):
                    yield str(path)

    def _open_records(self) -> Any:
        """Snakemake opens its own store only once the Snakefile has been read."""
        settings = self._workflow.workflow_settings
        if settings.persistence_backend.name == "DB":
            from snakemake.persistence.db import DbPersistence

            return DbPersistence(db_url=settings.persistence_backend_db_url)
        return FilePersistence()


def _made_with(file: str, rules: Collection[Any]) -> Iterator[str]:
    """All the outputs of any job that makes this file."""
    for rule in rules:
        if rule.is_producer(file):
            wildcards = rule.get_wildcards(file)
            yield from (str(output.apply_wildcards(wildcards)) for output in rule.output)


def _new_record(params: list[str] | None) -> MetadataRecord:
    return MetadataRecord(params=params, record_format_version=RECORD_FORMAT_VERSION)
