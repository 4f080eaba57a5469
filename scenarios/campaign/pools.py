"""Where the runs of a campaign are made: in local processes, or on a Dask cluster. Each yields them as they end."""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import threading
import uuid
from collections import Counter, deque
from collections.abc import Generator, Sequence
from typing import Any

from ...grid.errors import GridloopError, InputError, RigError
from ...grid.runtime.child_process import ChildProcess, claim_output, listen_to_parent, write_pickle
from .trial import Job, Trial, run_trial

# A run whose process dies is made again, up to so many times in all.
MAX_ATTEMPTS = 3
CONNECT_S = 10.0
WITHOUT_WORKERS_S = 60.0
MAX_SUBMITTED = 1000
CHECK_WORKERS_EVERY_S = 2.0
# Each run as it ends, with the index of its job.
Outcomes = Generator[tuple[int, Trial | GridloopError], None, None]


def default_worker_count() -> int:
    """Return the number of processors that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _trial_that_died(job: Job) -> Trial:
    return Trial(job.seed, job.parameters, error="its process died each time that it was tried")


def run_locally(jobs: Sequence[Job], workers: int) -> Outcomes:
    """Run the jobs in up to `workers` child processes. A process that dies is replaced."""
    waiting = deque(range(len(jobs)))
    attempts = Counter[int]()
    ended: queue.SimpleQueue[tuple[ChildProcess, int, Any]] = queue.SimpleQueue()
    busy: set[ChildProcess] = set()
    idle: list[ChildProcess] = []

    def run_in_child(child: ChildProcess, index: int) -> None:
        outcome = None
        with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            write_pickle(child.input, jobs[index])
            outcome = pickle.load(child.output)
        ended.put((child, index, outcome))

    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                child = idle.pop() if idle else ChildProcess("-c", f"from {__name__} import serve; serve()")
                busy.add(child)
                threading.Thread(target=run_in_child, args=(child, waiting.popleft()), daemon=True).start()
            child, index, outcome = ended.get()
            busy.remove(child)
            if outcome is not None:
                idle.append(child)
                yield index, outcome
                continue
            child.end()
            attempts[index] += 1
            if attempts[index] < MAX_ATTEMPTS:
                waiting.appendleft(index)
            else:
                yield index, _trial_that_died(jobs[index])
    finally:
        for child in (*busy, *idle):
            child.end()


def serve() -> None:
    """Run each job that the parent sends. This is a local worker, which ends at once when its parent's pipe closes."""
    output = claim_output()
    jobs = queue.SimpleQueue[Job]()
    threading.Thread(target=listen_to_parent, args=(jobs.put,), daemon=True).start()
    while True:
        write_pickle(output, run_trial(jobs.get()))


def run_on_dask(jobs: Sequence[Job], address: str) -> Outcomes:
    """Run the jobs on a Dask cluster, whose scheduler makes a run again if its worker dies."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=CONNECT_S, set_as_default=False)
    except ValueError:
        raise InputError(f"the scheduler's address has the form tcp://HOST:PORT, not {address[:100]!r}") from None
    except (OSError, RuntimeError, TypeError):
        raise RigError(f"no Dask scheduler answers at {address}") from None
    with client:
        waiting = deque(range(len(jobs)))
        submitted = dict[Any, int]()
        name = uuid.uuid4().hex
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while waiting or submitted:
            while waiting and len(submitted) < MAX_SUBMITTED:
                index = waiting.popleft()
                future = client.submit(_run_pickled, pickle.dumps(jobs[index]), key=f"gridloop-{name}-{index}")
                submitted[future] = index
                future.add_done_callback(ended.put)
            future = _next_ended(client, ended, address)
            index = submitted.pop(future)
            try:
                yield index, future.result()
            except dask.KilledWorker:
                yield index, _trial_that_died(jobs[index])
            except Exception as error:
                cause = "each needs the same gridloop installed" if isinstance(error, ImportError) else ""
                raise RigError(f"the cluster failed a run ({type(error).__name__}: {error}) {cause}".strip()) from None
            future.release()


def _next_ended(client: Any, ended: queue.SimpleQueue[Any], address: str) -> Any:
    """Wait for the next future that ends, and raise if the cluster is lost or has no workers for long."""
    without_workers_s = 0.0
    while without_workers_s < WITHOUT_WORKERS_S:
        with contextlib.suppress(queue.Empty):
            return ended.get(timeout=CHECK_WORKERS_EVERY_S)
        try:
            without_workers_s = 0.0 if client.nthreads() else without_workers_s + CHECK_WORKERS_EVERY_S
        except Exception:  # Dask has many ways to say so
            raise RigError(f"the Dask scheduler at {address} is lost") from None
    raise RigError(f"the Dask scheduler at {address} has had no worker for {WITHOUT_WORKERS_S:g} s")


def _run_pickled(job: bytes) -> Trial | GridloopError:
    """Run a job that has travelled as plain bytes, which Dask does not search for its own objects."""
    return run_trial(pickle.loads(job))
