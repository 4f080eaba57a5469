"""What each process holds as the run goes on, and whether that is flat."""

import contextlib
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import psutil

from .verdict import Verdict

ROLES = {"broker/process.py": "broker", "plant_process": "plant", "worker": "monitor"}
# Connections and the threads of pools come and go.
MAX_FILE_GROWTH = 2
MAX_THREAD_GROWTH = 2
LEAST_SAMPLES = 16


class Sample(NamedTuple):
    """What the processes of one role hold at one time."""

    t: float
    role: str
    mb: float
    files: int
    threads: int
    cpu_s: float = 0.0


def processes(strangers=()):
    """Return this process and those that it has started, less the `strangers`, each with its role."""
    found = [("main", psutil.Process())]
    for child in found[0][1].children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if child not in strangers and (words := child.cmdline()):
                found.append((next((role for word, role in ROLES.items() if word in words[-1]), "other"), child))
    return found


def sample(t, strangers=()):
    """Return a sample for each role. Pages that a file backs are left out, since the system may drop them."""
    held = defaultdict(lambda: np.zeros(4))
    for role, process in processes(strangers):
        with contextlib.suppress(psutil.Error), process.oneshot():
            memory = process.memory_info()
            cpu_s = sum(process.cpu_times()[:2])
            mb = (memory.rss - getattr(memory, "shared", 0)) / 1e6
            held[role] += mb, process.num_fds(), process.num_threads(), cpu_s
    return [Sample(t, role, *figures.tolist()) for role, figures in held.items()]


def judge(samples, duration_s, most_mb):
    """Return the verdict on the growth of memory, files and threads.

    The first quarter is the warm-up. Growth is from the second quarter's upper quartile to the last one's.
    """
    figures = {}
    misses = []
    texts = []
    for role in dict.fromkeys(("main", *(each.role for each in samples))):
        of_role = [each for each in samples if each.role == role]
        early, late = ([each for each in of_role if k <= 4 * each.t / duration_s <= k + 1] for k in (1, 3))
        if min(len(early), len(late)) < LEAST_SAMPLES:
            misses.append(f"{role}: too few samples, {len(early)} in the second quarter and {len(late)} in the last")
            continue
        figures[role] = {}
        for key, most in {"mb": most_mb, "files": MAX_FILE_GROWTH, "threads": MAX_THREAD_GROWTH}.items():
            before, after = (np.percentile([getattr(each, key) for each in part], 75) for part in (early, late))
            figures[role][key] = [round(before, 1), round(after, 1)]
            if after - before > most:
                misses.append(f"{role}: {key} grew from {before:.1f} to {after:.1f}, by more than {most:g}")
        (mb, files, threads) = figures[role].values()
        grown = f"{files[1] - files[0]:+g} files, {threads[1] - threads[0]:+g} threads"
        texts.append(f"{role} {mb[1]:.0f} MB ({mb[1] - mb[0]:+.1f} MB, {grown})")
        if role == "main":
            cpu_ms = [1e3 * (part[-1].cpu_s - part[0].cpu_s) / (part[-1].t - part[0].t) for part in (early, late)]
            figures[role]["cpu_ms_per_s"] = np.round(cpu_ms, 2).tolist()
    return Verdict("memory", "; ".join(texts), figures, misses)
