#!/usr/bin/env python3
"""Runs an fflash job on one board, and reads its result.

    python3 run_job.py board.ffjob --probe sim:56F8013

Set FFLASH if the program is not on the path.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
from typing import Any


def run_job(job: str, *options: str) -> dict[str, Any]:
    """Returns the JSON result, which fflash prints whether the job passes or fails."""
    command = [os.environ.get("FFLASH", "fflash"), "--json", "--job", job, *options]
    process = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    if not process.stdout:
        raise RuntimeError(f"fflash ended without a result: {process.stderr}")
    result: dict[str, Any] = json.loads(process.stdout)
    if result["format_version"] != 1:
        raise RuntimeError(f"unknown result format {result['format_version']}")
    return result


def main(arguments: list[str]) -> int:
    if not arguments:
        sys.exit(__doc__)
    result = run_job(*arguments)
    exit_code: int = result["exit_code"]
    serial = result.get("serial_text") or result.get("serial")
    print("PASS" if exit_code == 0 else "FAIL", "" if serial is None else serial)
    if result["simulated"]:
        print("The chip was simulated.")
    for warning in result["warnings"]:
        print(f"Warning: {warning}")
    if exit_code != 0:
        print(f"{result['message']}\nFlash: {result['flash']}\nNext step: {result['help']}")
    return exit_code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
