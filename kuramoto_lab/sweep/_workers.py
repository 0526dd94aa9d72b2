"""The two places where runs happen: this machine, or the workers of a Dask cluster."""

import logging
import os
import threading
import uuid
import warnings
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import Any, TypeAlias

from .._util.errors import InputError
from ._run import Job, RunResult, execute, package_digest

# Closing such a generator ends the runs that are under way.
Finished: TypeAlias = Generator[tuple[Job, RunResult], None, None]


def run_here(
    notebook: bytes,
    jobs: Sequence[Job],
    contents: Mapping[str, bytes],
    timeout: float | None,
    at_once: int | None,
) -> Finished:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    stop, pool = threading.Event(), ThreadPoolExecutor(at_once or cores)
    try:
        waiting = {
            pool.submit(execute, notebook, job, contents, timeout, stop.is_set): job for job in jobs
        }
        while waiting:
            # On Windows, Ctrl-C cannot end a wait that has no time limit.
            for future in wait(waiting, timeout=0.5, return_when=FIRST_COMPLETED).done:
                yield waiting.pop(future), _outcome(future)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def run_on_cluster(
    notebook: bytes,
    jobs: Sequence[Job],
    contents: Mapping[str, bytes],
    timeout: float | None,
    address: str,
) -> Finished:
    with _connect(address) as client, warnings.catch_warnings():
        from distributed import as_completed

        # Input files are tasks, which unlike scattered data outlive the loss of a worker.
        warnings.filterwarnings("ignore", message="Sending large graph")
        package, sweep = package_digest(), uuid.uuid4().hex
        needed = {digest for job in jobs for digest in job.files.values()}
        sent = {digest: client.submit(bytes, contents[digest]) for digest in needed}
        sent_notebook = client.submit(bytes, notebook)
        waiting = {}
        for job in jobs:
            files = {digest: sent[digest] for digest in job.files.values()}
            arguments = (package, sent_notebook, job, files, timeout)
            waiting[client.submit(_on_worker, *arguments, key=f"run-{sweep}{job.name}")] = job
        for future in as_completed(waiting, loop=client.loop):
            if client.status != "running":
                raise InputError(
                    f"The scheduler at {address} has gone. Finished runs are kept: start the "
                    "cluster again and repeat the command."
                )
            yield waiting.pop(future), _outcome(future)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install the "dask" extra of kuramoto-lab, or run '
            "pip install distributed."
        ) from None
    # It logs a traceback for a lost scheduler, which is reported in a sentence instead.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that "
            "`dask scheduler` prints."
        ) from error
    try:
        digests = client.run(package_digest)
    except Exception:  # whatever a worker raises when it cannot import the function
        digests = {"": "missing"}
    if set(digests.values()) - {package_digest()}:
        client.close()
        raise InputError(_MISMATCH)
    if not digests:
        logging.getLogger(__name__).warning("The cluster has no workers yet. Waiting for one.")
    return client


_MISMATCH = (
    "A Dask worker lacks kuramoto-lab, or has other code than this machine. Install the same "
    "version on every worker and restart them."
)


def _on_worker(
    package: str, notebook: bytes, job: Job, contents: Mapping[str, bytes], timeout: float | None
) -> RunResult:
    from distributed import get_worker

    if package != package_digest():  # a worker may have joined since the first look
        return RunResult(_MISMATCH)
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def unwanted() -> bool:
        # Dask cannot stop a task that has begun: it only marks it once the caller has gone.
        return task.state == "cancelled" or worker.status.name in ("closing", "closed")

    return execute(notebook, job, contents, timeout, unwanted)


def _outcome(future: Any) -> RunResult:
    try:
        return future.result()
    except Exception as error:
        return RunResult(f"{type(error).__name__}: {error}")
