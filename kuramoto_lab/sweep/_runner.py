"""The process that executes one notebook, and takes its kernel along when the sweep ends.

It is started as a script, with a scratch folder and the id of the sweep's process. It imports
nothing from the package, so that it starts quickly.
"""

import contextlib
import json
import os
import shutil
import sys
import threading
import time
from pathlib import Path

import psutil


def kill_descendants(process: psutil.Process) -> None:
    with contextlib.suppress(psutil.Error):
        for child in process.children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()


def _end_with(sweep_id: int, scratch: Path) -> None:
    """A killed sweep cannot tidy up, so each run watches for that itself."""
    with contextlib.suppress(psutil.NoSuchProcess):
        sweep = psutil.Process(sweep_id)
        while sweep.is_running() and sweep.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    for _ in range(2):  # twice, as the other thread may be starting the kernel just now
        kill_descendants(psutil.Process())
        shutil.rmtree(scratch, ignore_errors=True)
    os._exit(1)


def _execute(scratch: Path) -> str:
    """Return what went wrong, if anything did."""
    # An optional checker of web addresses, which jsonschema would take two seconds to import.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    import papermill
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager
    from jupyter_core.utils import run_sync

    # With no folders to search, "python3" is this interpreter, whose versions the table reports.
    manager = AsyncKernelManager(
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        connection_file=str(scratch / "kernel.json"),
    )
    if os.name == "posix" and len(os.fsencode(scratch)) < 90:  # the limit on a socket's path
        # Kernels that start together can pick the same free port.
        manager.transport, manager.ip = "ipc", str(scratch / "socket")

    # papermill reads braces in a path as a template, so it only ever sees these plain names.
    os.chdir(scratch)
    try:
        papermill.execute_notebook(
            "source.ipynb",
            "executed.ipynb",
            parameters=json.loads(Path("parameters.json").read_bytes()),
            kernel_name="python3",
            progress_bar=False,
            start_timeout=300,
            km=manager,
            resources={"metadata": {"path": str(scratch / "work")}},
        )
    except papermill.PapermillExecutionError as error:
        return f"{error.ename}: {error.evalue}"
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    finally:
        # An orderly end lets the kernel flush the files that the notebook left open.
        if manager.has_kernel:
            run_sync(manager.shutdown_kernel)()
    return ""


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    threading.Thread(target=_end_with, args=(int(sys.argv[2]), folder), daemon=True).start()
    (folder / "error.json").write_text(json.dumps(_execute(folder)), encoding="ascii")
    kill_descendants(psutil.Process())
