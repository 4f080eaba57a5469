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
ATTEMPTS = 3
CONNECT_S, WITHOUT_WORKERS_S, MOST_SUBMITTED = 10.0, 60.0, 1000
Outcomes = Generator[tuple[int, Trial | GridloopError], None, None]


def usual_workers() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _died(job: Job) -> Trial:
    return Trial(job.seed, job.parameters, error="its process died each time that it was tried")


def run_locally(jobs: Sequence[Job], workers: int) -> Outcomes:
    waiting, attempts = deque(range(len(jobs))), Counter[int]()
    ended: queue.SimpleQueue[tuple[ChildProcess, int, Any]] = queue.SimpleQueue()
    busy: set[ChildProcess] = set()
    idle: list[ChildProcess] = []

    def ask(child: ChildProcess, k: int) -> None:
        outcome = None
        with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            write_pickle(child.input, jobs[k])
            outcome = pickle.load(child.output)
        ended.put((child, k, outcome))

    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                busy.add(child := idle.pop() if idle else ChildProcess("-c", f"from {__name__} import serve; serve()"))
                threading.Thread(target=ask, args=(child, waiting.popleft()), daemon=True).start()
            child, k, outcome = ended.get()
            busy.remove(child)
            if outcome is not None:
                idle.append(child)
                yield k, outcome
                continue
            child.end()
            attempts[k] += 1
            if attempts[k] < ATTEMPTS:
                waiting.appendleft(k)
            else:
                yield k, _died(jobs[k])
    finally:
        for child in (*busy, *idle):
            child.end()


def serve() -> None:
    """The main function of a local worker. It ends at once when its parent's pipe closes."""
    output, jobs = claim_output(), queue.SimpleQueue[Job]()
    threading.Thread(target=listen_to_parent, args=(jobs.put,), daemon=True).start()
    while True:
        write_pickle(output, run_trial(jobs.get()))


def run_on_dask(jobs: Sequence[Job], address: str) -> Outcomes:
    """The scheduler itself makes a run again if its worker dies."""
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
        waiting, out, name = deque(range(len(jobs))), dict[Any, int](), uuid.uuid4().hex
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while waiting or out:
            while waiting and len(out) < MOST_SUBMITTED:
                k = waiting.popleft()
                future = client.submit(_run_pickled, pickle.dumps(jobs[k]), key=f"gridloop-{name}-{k}")
                out[future] = k
                future.add_done_callback(ended.put)
            future = _next(client, ended, address)
            k = out.pop(future)
            try:
                yield k, future.result()
            except dask.KilledWorker:
                yield k, _died(jobs[k])
            except Exception as error:
                cause = "each needs the same gridloop installed" if isinstance(error, ImportError) else ""
                raise RigError(f"the cluster failed a run ({type(error).__name__}: {error}) {cause}".strip()) from None
            future.release()


def _next(client: Any, ended: queue.SimpleQueue[Any], address: str) -> Any:
    alone_s = 0.0
    while alone_s < WITHOUT_WORKERS_S:
        with contextlib.suppress(queue.Empty):
            return ended.get(timeout=2.0)
        try:
            alone_s = 0.0 if client.nthreads() else alone_s + 2.0
        except Exception:  # Dask has many ways to say so
            raise RigError(f"the Dask scheduler at {address} is lost") from None
    raise RigError(f"the Dask scheduler at {address} has had no worker for {WITHOUT_WORKERS_S:g} s")


def _run_pickled(job: bytes) -> Trial | GridloopError:
    """As plain bytes, which Dask does not search for its own objects."""
    return run_trial(pickle.loads(job))
