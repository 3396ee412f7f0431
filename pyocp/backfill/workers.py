"""Runs one function over many jobs, in local processes or on a Dask cluster."""

import functools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from pyocp.errors import CallError
from pyocp.market import flaws
from pyocp.market.findings import notice

Key = TypeVar("Key")
Job = TypeVar("Job")
Result = TypeVar("Result")
DIED = "the process that read it died each time, perhaps for lack of memory"


def run(
    function: Callable[[Job], Result], jobs: Mapping[Key, Job], processes: int, scheduler: str | None
) -> Generator[tuple[Key, Result | str], None, None]:
    """Each job's result as it ends, roughly in order, or why it has none."""
    return _locally(function, jobs, processes) if scheduler is None else _on_dask(function, jobs, scheduler)


def _end_with_parent() -> None:
    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    threading.Thread(target=watch, daemon=True).start()


def _locally(
    function: Callable[[Job], Result], jobs: Mapping[Key, Job], processes: int
) -> Generator[tuple[Key, Result | str], None, None]:
    """One death breaks a whole pool, so each worker has a pool of its own, and only its own job is tried again."""
    context, waiting = multiprocessing.get_context("spawn"), [(key, 1) for key in reversed(list(jobs))]
    running: dict[Future[Result], tuple[Key, int, ProcessPoolExecutor]] = {}

    def start(pool: ProcessPoolExecutor | None) -> None:
        if waiting:
            key, tries = waiting.pop()
            pool = pool or ProcessPoolExecutor(1, context, _end_with_parent)
            # Held back until the worker is ready, Ctrl-C ends it without a traceback.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            try:
                running[pool.submit(function, jobs[key])] = key, tries, pool
            except BrokenProcessPool:  # it died between jobs
                waiting.append((key, tries))
                start(None)
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        elif pool is not None:
            pool.shutdown(wait=False)

    try:
        for _ in range(processes):
            start(None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, tries, pool = running.pop(future)
                died = isinstance(future.exception(), BrokenProcessPool)
                if died and tries < 2:
                    waiting.append((key, tries + 1))
                start(None if died else pool)
                if not died or tries == 2:
                    yield key, DIED if died else future.result()
    finally:
        for _, _, pool in running.values():
            pool.shutdown(wait=False, cancel_futures=True)


def _on_dask(
    function: Callable[[Job], Result], jobs: Mapping[Key, Job], scheduler: str
) -> Generator[tuple[Key, Result | str], None, None]:
    try:
        import distributed
    except ImportError:
        raise CallError("--scheduler needs Dask's distributed, which pyocp's `dask` extra installs") from None
    try:
        client = distributed.Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise CallError(f"--scheduler {scheduler}: {error}") from None
    with client:
        if not client.nthreads():
            notice(flaws.IDLE_CLUSTER, f"the cluster at {scheduler} has no workers yet")
        # In a partial, a job is opaque to Dask, which would otherwise look inside it for tasks.
        keys = {
            client.submit(functools.partial(function, job), pure=False, priority=-number): key
            for number, (key, job) in enumerate(jobs.items())
        }
        for future in distributed.as_completed(list(keys)):
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = DIED
            except CancelledError:
                raise ConnectionError(f"the cluster at {scheduler} has gone: run the command again to resume") from None
            except Exception as error:  # such as a worker without pyocp
                result = f"the cluster could not read it: {error!r}"
            future.release()
            yield keys.pop(future), result
