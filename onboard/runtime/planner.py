"""Runs the controller's planning jobs so that the tick never waits for one."""

import logging
import queue
import threading
from typing import Protocol

from onboard.control.plan import Job, Result
from onboard.planning.core import UndrivableError

_log = logging.getLogger(__name__)


class Planner(Protocol):
    def submit(self, job: Job) -> None:
        """A newer job replaces one that has not begun."""

    def poll(self) -> Result | None:
        """Called once a tick."""

    def close(self) -> None: ...


def work(job: Job) -> Result:
    """No failure of the planner may reach the tick: the train keeps the plan that it has."""
    try:
        return Result(job.serial, job.solve())
    except UndrivableError:
        return Result(job.serial, None)
    except Exception:
        _log.exception("the planner failed")
        return Result(job.serial, None)


class ThreadPlanner:
    """For real time. The C core releases the interpreter's lock while it solves."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._results: queue.SimpleQueue[Result] = queue.SimpleQueue()
        # A daemon, unlike an executor's thread, cannot hold up the exit if it is stuck.
        threading.Thread(target=self._serve, name="planner", daemon=True).start()

    def _serve(self) -> None:
        while job := self._jobs.get():
            if self._jobs.empty():
                self._results.put(work(job))

    def submit(self, job: Job) -> None:
        self._jobs.put(job)

    def poll(self) -> Result | None:
        return None if self._results.empty() else self._results.get()

    def close(self) -> None:
        self._jobs.put(None)


class SteppedPlanner:
    """For simulated time: a job is solved between ticks, and adopted a fixed number later."""

    TICKS = 2

    def __init__(self) -> None:
        self._job: Job | None = None
        self._result: Result | None = None
        self._wait = 0

    def submit(self, job: Job) -> None:
        self._job, self._result, self._wait = job, None, self.TICKS

    def between_ticks(self) -> None:
        if self._job:
            self._result, self._job = work(self._job), None

    def poll(self) -> Result | None:
        self._wait -= 1
        if self._wait > 0:
            return None
        result, self._result = self._result, None
        return result

    def close(self) -> None:
        self._job = None
