"""Run independent tasks in local processes or on a Dask cluster. One that fails stops no other."""

import multiprocessing
import os
import pickle
import signal
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from typing import Any

from threadpoolctl import threadpool_limits

from mptsp_graph.runtime.errors import InputError, require_at_least
from mptsp_graph.runtime.progress import compiling
from mptsp_graph.runtime.threads import thread_count

Work = Callable[[Any, Any], Any]
Outcomes = Generator[tuple[int, Any], None, None]

_CONNECT_SECONDS = 10
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_shared: Any = None


def run_tasks(
    work: Work, shared: Any, tasks: Sequence[Any], workers: int | None, scheduler: str | None
) -> Outcomes:
    """Yield each task's number with `work(shared, task)`, or its exception, as they finish.

    `shared` is sent to each worker once. Every worker computes on one thread.
    """
    require_at_least(1, workers=workers)
    if scheduler is None:
        count = min(workers or thread_count(), len(tasks))
        return _results(_locally(work, shared, tasks, count))
    if workers is not None:
        raise InputError("A cluster has its own workers. Give --scheduler or --workers, not both.")
    return _results(_on_dask(work, shared, tasks, scheduler))


def _results(outcomes: Outcomes) -> Outcomes:
    """Unpack each result. Workers compile side by side, so the longest wait is what it cost."""
    longest = 0.0
    with closing(outcomes):
        for number, outcome in outcomes:
            result, seconds = (outcome, 0) if isinstance(outcome, BaseException) else outcome
            compiling.add(max(seconds - longest, 0))
            longest = max(longest, seconds)
            yield number, result


def _locally(work: Work, shared: Any, tasks: Sequence[Any], workers: int) -> Outcomes:
    # One pool a process, so that a process that dies takes only its own task with it.
    context = multiprocessing.get_context("spawn")

    def new_pool() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, context, _start_worker)

    waiting, retried = deque(range(len(tasks))), set()
    idle = [(new_pool(), False) for _ in range(workers)]
    running: dict[Future[Any], tuple[int, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                (pool, has_shared), number = idle.pop(), waiting.popleft()
                sent = () if has_shared else (shared,)
                running[pool.submit(_run_locally, work, tasks[number], *sent)] = number, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number, pool = running.pop(future)
                error = future.exception()
                died = isinstance(error, BrokenProcessPool)
                idle.append((new_pool() if died else pool, error is None))
                if died and number not in retried:
                    retried.add(number)
                    waiting.append(number)
                else:
                    yield number, error or future.result()
    finally:
        for _, pool in running.values():
            for process in list(pool._processes.values()):
                process.kill()
        for pool in [pool for pool, _ in idle] + [pool for _, pool in running.values()]:
            pool.shutdown()


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C does.

    def end_with_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def _run_locally(work: Work, task: Any, *sent: Any) -> Any:
    global _shared
    if sent:
        [_shared] = sent
    return _on_one_thread(work, _shared, task)


def _on_one_thread(work: Work, shared: Any, task: Any) -> tuple[Any, float]:
    """Return the result, and the seconds that went on compiling."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    before = compiling.seconds
    with threadpool_limits(1):
        return work(shared, task), compiling.seconds - before


def _on_dask(work: Work, shared: Any, tasks: Sequence[Any], address: str) -> Outcomes:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask. In the clone, run: pip install '.[dask]'"
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or leave "
            "out --scheduler to run on this machine."
        ) from error
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # As the result of a task, not scattered, it outlives any worker that holds it.
        common = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
        futures = {
            client.submit(
                _run_on_dask, work, common, pickle.dumps(task), pure=False, priority=-number
            ): number
            for number, task in enumerate(tasks)
        }
        for future in as_completed(list(futures), loop=client.loop):
            try:
                yield futures[future], future.result()
            except CancelledError as error:
                raise InputError(
                    f"Lost the Dask scheduler at {address}. Start it, and run this again."
                ) from error
            except Exception as error:
                yield futures[future], error


def _run_on_dask(work: Work, shared: Any, task: bytes) -> Any:
    return _on_one_thread(work, shared, pickle.loads(task))
