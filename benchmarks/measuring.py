"""How the benchmark times its work."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import headless

Row = tuple[str, str, str, "bool | None"]  # what, measured, target, met


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    """Return the result and the median seconds."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return result, float(np.median(seconds))


def apart(case: str, checkout: Path = headless.ROOT, **settings: Any) -> dict[str, float]:
    """Run a case of `one_run.py` in a process of its own. Return its numbers, its seconds and its peak bytes."""
    command = [sys.executable, Path(__file__).with_name("one_run.py"), checkout, case, json.dumps(settings)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()[-1])
