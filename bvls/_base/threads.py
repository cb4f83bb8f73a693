"""The meaning of ``workers`` and ``progress``."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, partial
from itertools import chain
from threading import Event, Thread

from .aliases import Progress
from .optional import needs

THREAD_WORK = 2e6  # entries of a matrix to visit, that repay the start of a thread
START_SECONDS = 0.5  # to wait for a thread whose start was interrupted, and which may never run

# The errors of the job that this thread works on. Any one cancels it, since only the main thread takes
# signals. A kernel can read a list without running Python code, in which a signal would be lost.
JOB_ERRORS: ContextVar[Sequence[BaseException]] = ContextVar("errors", default=())


def check_cancelled() -> None:
    """For loops in Python, which only in the main thread are ended by Ctrl-C."""
    if JOB_ERRORS.get():
        raise KeyboardInterrupt


def available_cores() -> int:
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


def count_threads(workers: int | None, work: float, tasks: int) -> int:
    """As many as were asked for, or as the work needs. More than the cores would only take memory."""
    return max(1, min(workers or int(work / THREAD_WORK), available_cores(), tasks))


@contextmanager
def reporter(progress: bool | Progress, total: int, unit: str) -> Iterator[Progress]:
    """A function to call with the counts. It passes on each count once."""
    if callable(progress):
        yield lru_cache(1)(progress)
    elif not progress:
        yield lambda done, total: None
    else:
        with needs("progress=True", "tqdm"):
            from tqdm.auto import tqdm  # noqa: PLC0415
        with tqdm(total=total, unit=unit) as bar:
            yield lambda done, total: bar.update(done - bar.n)


class Worker(Thread):
    """A thread that says when it has begun and ended, so that Ctrl-C cannot leave it behind.

    An interrupt may end `start` before or after the thread exists, and can spoil a timed `join`.
    """

    def __init__(self, work: Callable[[], None]) -> None:
        super().__init__(name="bvls")
        self.work, self.begun, self.ended = work, Event(), Event()

    def run(self) -> None:
        self.begun.set()
        self.work()
        self.ended.set()


def run_all(tasks: Sequence[Iterator[int]], workers: int, report: Callable[[int], object]) -> None:
    """Exhaust the tasks, each of which yields how many steps it has just taken.

    The calling thread works too, and alone reports the total. The first error cancels all the others.
    """
    waiting, steps, errors = deque([*tasks, *[None] * workers]), [0] * workers, list[BaseException]()

    def work(number: int) -> None:
        token = JOB_ERRORS.set(errors if workers > 1 else JOB_ERRORS.get())
        try:
            check_cancelled()
            for count in chain.from_iterable(iter(waiting.popleft, None)):
                steps[number] += count
                check_cancelled()
                if not number:
                    report(sum(steps))
        except BaseException as error:
            errors.append(error)
        finally:
            JOB_ERRORS.reset(token)

    others = list[Worker]()
    try:
        for number in range(1, workers):
            others.append(Worker(partial(work, number)))
            others[-1].start()
        work(0)
        for other in others:
            while not errors and not other.ended.wait(0.1):
                report(sum(steps))
    except BaseException as error:
        errors.append(error)
    for other in others:
        if other.begun.wait(START_SECONDS):
            other.join()
    if errors:
        raise errors[0]
    if tasks:
        report(sum(steps))
