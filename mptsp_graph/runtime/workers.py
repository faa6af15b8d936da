"""Run independent tasks in parallel, in local processes or on a Dask cluster.

A task that fails does not stop the others: its exception is returned as its result.
"""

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
from functools import partial
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from mptsp_graph.runtime.errors import InputError, require_at_least
from mptsp_graph.runtime.option_names import command_line, on_command_line, option
from mptsp_graph.runtime.progress import compiling
from mptsp_graph.runtime.threads import thread_count

Work = Callable[[Any, Any], Any]
Outcomes = Generator[tuple[int, Any], None, None]

_CONNECT_SECONDS = 10
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# In a local worker, the shared data that came with its first task.
_shared: Any = None


class _TaskResult(NamedTuple):
    """What a worker sends back for a task that succeeded."""

    value: Any
    compile_seconds: float


class _IdleWorker(NamedTuple):
    """A single-process pool, and whether its process has already received the shared data."""

    pool: ProcessPoolExecutor
    has_shared: bool


class _RunningTask(NamedTuple):
    """A task's index, and the single-process pool that runs it."""

    number: int
    pool: ProcessPoolExecutor


def run_tasks(
    work: Work, shared: Any, tasks: Sequence[Any], workers: int | None, scheduler: str | None
) -> Outcomes:
    """Yield each task's index with `work(shared, task)`, or its exception, as tasks finish.

    `scheduler` is the address of a Dask scheduler. Without it, the tasks run in `workers` local
    processes, by default one for each core. `shared` is sent to each worker once, and each worker
    computes on one thread.
    """
    require_at_least(1, workers=workers)
    work = partial(_with_option_style, work, on_command_line())
    if scheduler is None:
        count = min(workers or thread_count(), len(tasks))
        return _results(_locally(work, shared, tasks, count))
    if workers is not None:
        raise InputError(
            "A cluster has its own workers. "
            f"Give {option('scheduler')} or {option('workers')}, not both."
        )
    return _results(_on_dask(work, shared, tasks, scheduler))


def _with_option_style(work: Work, as_flags: bool, shared: Any, task: Any) -> Any:
    """Run a task in a worker, whose messages name options as the parent process would."""
    with command_line(as_flags):
        return work(shared, task)


def _results(outcomes: Outcomes) -> Outcomes:
    """Unpack each `_TaskResult`, and add its compile time to that of this process.

    Workers compile in parallel, so only the longest compile time counts.
    """
    longest = 0.0
    with closing(outcomes):
        for number, outcome in outcomes:
            if isinstance(outcome, BaseException):
                yield number, outcome
                continue
            compiling.add(max(outcome.compile_seconds - longest, 0))
            longest = max(longest, outcome.compile_seconds)
            yield number, outcome.value


def _locally(work: Work, shared: Any, tasks: Sequence[Any], workers: int) -> Outcomes:
    """Run the tasks in local processes. A task whose process dies is retried once."""
    context = multiprocessing.get_context("spawn")

    def new_pool() -> ProcessPoolExecutor:
        # A process that dies breaks its whole pool, so each process gets a separate pool.
        return ProcessPoolExecutor(max_workers=1, mp_context=context, initializer=_start_worker)

    waiting = deque(range(len(tasks)))
    retried = set()
    idle = [_IdleWorker(new_pool(), has_shared=False) for _ in range(workers)]
    running: dict[Future[Any], _RunningTask] = {}
    try:
        while waiting or running:
            while waiting and idle:
                worker = idle.pop()
                number = waiting.popleft()
                if worker.has_shared:
                    future = worker.pool.submit(_run_next_task, work, tasks[number])
                else:
                    future = worker.pool.submit(_run_first_task, work, shared, tasks[number])
                running[future] = _RunningTask(number, worker.pool)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number, pool = running.pop(future)
                error = future.exception()
                died = isinstance(error, BrokenProcessPool)
                idle.append(_IdleWorker(new_pool() if died else pool, has_shared=error is None))
                if died and number not in retried:
                    retried.add(number)
                    waiting.append(number)
                else:
                    yield number, error or future.result()
    finally:
        # After Ctrl-C, or if the caller stops early, do not wait for the running tasks.
        for task in running.values():
            for process in list(task.pool._processes.values()):
                process.kill()
        for pool in [worker.pool for worker in idle] + [task.pool for task in running.values()]:
            pool.shutdown()


def _start_worker() -> None:
    """Make a local worker ignore Ctrl-C, and exit when its parent process does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C does.

    def end_with_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def _run_first_task(work: Work, shared: Any, task: Any) -> _TaskResult:
    """Run a task, and keep the shared data for this worker's later tasks."""
    global _shared
    _shared = shared
    return _on_one_thread(work, shared, task)


def _run_next_task(work: Work, task: Any) -> _TaskResult:
    return _on_one_thread(work, _shared, task)


def _on_one_thread(work: Work, shared: Any, task: Any) -> _TaskResult:
    """Run a task with OpenMP and BLAS limited to one thread, since workers fill the cores."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    before = compiling.seconds
    with threadpool_limits(1):
        value = work(shared, task)
    return _TaskResult(value, compile_seconds=compiling.seconds - before)


def _on_dask(work: Work, shared: Any, tasks: Sequence[Any], address: str) -> Outcomes:
    """Run the tasks on the Dask cluster whose scheduler is at `address`, earliest first."""
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError(
            f"{option('scheduler')} needs Dask. In the clone, run: pip install '.[dask]'"
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or leave "
            f"out {option('scheduler')} to run on this machine."
        ) from error
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # Scattered data is lost with the worker that holds it. A task's result is recomputed.
        shared_future = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
        futures = {
            client.submit(
                _run_on_dask, work, shared_future, pickle.dumps(task), pure=False, priority=-number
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


def _run_on_dask(work: Work, shared: Any, task: bytes) -> _TaskResult:
    return _on_one_thread(work, shared, pickle.loads(task))
