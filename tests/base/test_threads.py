import threading

import pytest

from bvls._base.threads import check_cancelled, run_all


@pytest.mark.parametrize("workers", [1, 3])
def test_every_step_is_counted_and_only_the_caller_reports(workers):
    reports = []
    tasks = [iter([2] * length) for length in range(20)]
    run_all(tasks, workers, lambda done: reports.append((done, threading.current_thread())))
    counts, reporters = zip(*reports, strict=True)
    assert (counts[-1], list(counts)) == (380, sorted(counts))
    assert set(reporters) == {threading.current_thread()}


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_in_any_thread_cancels_the_others_and_is_the_one_raised(in_caller):
    both, caller, cancelled = threading.Barrier(2, timeout=30), threading.current_thread(), []

    def task():
        both.wait()
        if (threading.current_thread() is caller) == in_caller:
            raise ZeroDivisionError
        try:
            for _ in range(3000):
                check_cancelled()
                threading.Event().wait(0.01)
        except KeyboardInterrupt:
            cancelled.append(True)
            raise
        yield 1

    with pytest.raises(ZeroDivisionError):
        run_all([task(), task()], 2, lambda done: None)
    assert cancelled
    check_cancelled()  # the next job starts afresh


@pytest.mark.parametrize("has_started", [True, False])
def test_ctrl_c_during_the_start_of_a_thread_leaves_none_at_work(has_started, monkeypatch):
    start, before = threading.Thread.start, threading.enumerate()

    def interrupted_start(thread):
        if has_started:
            start(thread)
        raise KeyboardInterrupt

    def task():
        threading.Event().wait(0.2)
        yield 1

    monkeypatch.setattr(threading.Thread, "start", interrupted_start)
    with pytest.raises(KeyboardInterrupt):
        run_all([task(), task()], 2, lambda done: None)
    assert threading.enumerate() == before
