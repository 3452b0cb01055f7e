"""`halolens compare`: two results folders side by side."""

import argparse
import sys
from pathlib import Path
from typing import Any

from halolens.errors import InputError

_MOST_ROWS = 25


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "compare",
        help="say which settings differ between two results folders, and which variables moved",
        epilog="The exit status is 0 if both hold the same variables with the same numbers, 1 if "
        "not, and 2 for bad input.",
    )
    parser.add_argument("first", type=Path, metavar="A", help="the baseline's results folder")
    parser.add_argument("second", type=Path, metavar="B", help="the variant's")
    parser.add_argument(
        "--tolerance",
        type=float,
        default=1e-9,
        help="a relative change that counts as none; by default %(default)g",
    )
    parser.add_argument("--all", action="store_true", help=f"list more than {_MOST_ROWS} rows")
    parser.set_defaults(action=_compare)


def _compare(arguments: argparse.Namespace) -> None:
    from halolens.report.comparison import compare_results, comparison_text

    if not 0 <= arguments.tolerance < float("inf"):
        raise InputError(f"--tolerance is {arguments.tolerance:g}. Give a number from 0 up.")
    comparison = compare_results(arguments.first, arguments.second, arguments.tolerance)
    print(comparison_text(comparison, None if arguments.all else _MOST_ROWS))
    sys.exit(0 if comparison.agrees else 1)
