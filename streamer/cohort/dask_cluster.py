"""Work on Dask, with progress, in which one failure stops nothing else."""

import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from threadpoolctl import threadpool_limits

from processors.errors import InputError
from processors.printable_text import printable

T = TypeVar("T")
_LOOPBACK = "127.0.0.1"
_CONNECT_S, _WORKERS_S = 10, 120
_MOST_WORKERS = 8  # unasked; each holds a recording's session in memory


@dataclass(frozen=True)
class Failure:
    message: str
    is_input: bool = False


class Stopped(Exception):
    """The user asked to stop."""


class Workers:
    def __init__(self, client: Any, stop: threading.Event) -> None:
        self._client, self._stop = client, stop

    def check_shared(self, folder: Path) -> None:
        for _ in range(_WORKERS_S * 5):
            if seen := self._client.run(os.path.isdir, str(folder), on_error="ignore"):
                break
            if self._stop.wait(0.2):
                raise Stopped
        else:
            raise InputError(f"The scheduler got no worker in {_WORKERS_S} s. Start one.")
        if not all(seen.values()):
            raise InputError(
                f"Not every worker sees {folder.parent}. Keep the recordings and --out on a file "
                "system that they share, under the same path."
            )

    def each(
        self, title: str, work: Callable[..., T], arguments: Mapping[str, tuple[Any, ...]]
    ) -> Iterator[tuple[str, T | Failure]]:
        """Yield each name with what `work` makes of its arguments, as they finish."""
        console = Console(stderr=True)
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=console, disable=not console.is_terminal) as progress:
            bar = progress.add_task(title, total=len(arguments))
            for count, (name, result) in enumerate(self._retried(work, arguments), 1):
                text = result.message if isinstance(result, Failure) else "done"
                text = getattr(result, "state", text)
                print(
                    printable(f"{title} {count}/{len(arguments)} {name}: {text}"), file=sys.stderr
                )
                progress.advance(bar)
                yield name, result

    def _retried(
        self, work: Callable[..., T], arguments: Mapping[str, tuple[Any, ...]]
    ) -> Iterator[tuple[str, T | Failure]]:
        suspects = []
        for name, result in self._results(work, arguments):
            if result is None:
                suspects.append(name)
            else:
                yield name, result
        # Dask blames all that a dead worker held. Alone, the innocent get through.
        for name in suspects:
            ((_, result),) = self._results(work, {name: arguments[name]})
            killed = Failure("It ended its worker every time. Is there too little memory?")
            yield name, killed if result is None else result

    def _results(
        self, work: Callable[..., T], arguments: Mapping[str, tuple[Any, ...]]
    ) -> Iterator[tuple[str, T | Failure | None]]:
        from distributed import KilledWorker

        waiting = {
            name: self._client.submit(_guarded, _Call(work, given), pure=False)
            for name, given in arguments.items()
        }
        while waiting:
            if self._stop.wait(0.05):
                self._client.cancel(list(waiting.values()))
                raise Stopped
            for name in [name for name, future in waiting.items() if future.done()]:
                try:
                    # A result dies with its worker, and is then computed again.
                    result = waiting[name].result(timeout=5)
                except TimeoutError:
                    continue
                except KilledWorker:
                    result = None
                del waiting[name]
                yield name, result


class _Call:
    """A call that is opaque to Dask, which would search plain arguments for tasks."""

    def __init__(self, work: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.work, self.arguments = work, arguments


def _guarded(call: _Call) -> Any:
    try:
        # One thread, as in a single replay: sums in another order would change the results.
        with threadpool_limits(1):
            return call.work(*call.arguments)
    except InputError as error:
        return Failure(str(error), is_input=True)
    except Exception as error:
        return Failure(f"{error} ({type(error).__name__}; replay it with --debug to see where)")


@contextmanager
def connect(
    address: str | None, n_workers: int | None, n_jobs: int, stop: threading.Event
) -> Iterator[Workers]:
    """Join the scheduler at `address`, or start a cluster that only this computer can reach."""
    from dask.system import CPU_COUNT
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        target: Any = address
        if address is None:
            cluster = LocalCluster(
                host=_LOOPBACK,
                n_workers=min(n_workers or min(CPU_COUNT, _MOST_WORKERS), n_jobs),
                threads_per_worker=1,
                dashboard_address=None,
                # Dask's default would still serve its status pages on every interface.
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
                memory_limit=0,  # a session cannot be spilled, so a limit could only stall it
                silence_logs=logging.CRITICAL,
            )
            target = stack.enter_context(cluster)
        try:
            client = Client(target, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address!r} ({error}). Give the address that "
                "`dask scheduler` prints, or leave out --scheduler."
            ) from None
        stack.callback(client.close)
        yield Workers(client, stop)
