"""Memory, threads, forks and Ctrl-C."""

import gc
import mmap
import os
import signal
import subprocess
import sys
import threading
import tracemalloc
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
from assertions import assert_optimal, column_of
from families import Problem, box_problem
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint
from sparse_problems import eye, noisy_parabola

import bvls

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

MEASURE = """
import re, sys
import numpy as np
import bvls

def status(field):
    return 1024 * int(re.search(field + r":\\s+(\\d+)", open("/proc/self/status").read())[1])

m, n, singular = map(int, sys.argv[1:])
rng = np.random.default_rng(0)
A = rng.random((m, n))
if singular and m > n:
    A[:, 1] = A[:, 0] + 1e-9 * A[:, 1]
elif singular:
    A[1] = A[0] + 1e-9 * A[1]
b = A @ rng.standard_normal(n) + rng.standard_normal(m)
before = status("VmRSS")
assert bvls.solve(A, b, None if singular else 0).success
print((status("VmHWM") - before) / A.nbytes)
"""


@pytest.mark.memory
@linux_only
@pytest.mark.parametrize("shape", [(100_000, 50), (100, 50_000)])
@pytest.mark.parametrize("singular", [0, 1])
def test_peak_memory_is_within_three_times_the_matrix(tmp_path, shape, singular):
    command = [sys.executable, "-c", MEASURE, *map(str, (*shape, singular))]
    assert float(subprocess.check_output(command, cwd=tmp_path)) <= 3


@pytest.mark.parametrize("shape", [(1400, 1400), (500, 4000)])
def test_workers_reserve_memory_only_for_the_columns_that_they_free(monkeypatch, shape):
    monkeypatch.setattr(bvls._base.threads, "available_cores", lambda: 64)
    A, B, peaks = np.eye(*shape), np.eye(shape[0], 68) - 0.5, []
    for workers in 1, 17:
        tracemalloc.start()
        assert bvls.solve(A, B, 0, workers=workers).success.all()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert 0.01 * A.nbytes < (peaks[1] - peaks[0]) / 16 < 0.25 * A.nbytes


@pytest.mark.parametrize("shape", [(700, 300), (330, 300), (300, 900)])
@pytest.mark.parametrize("nearly_singular", [False, True])
def test_a_worker_that_outgrows_its_memory_gets_more(shape, nearly_singular):
    rng, (m, n) = np.random.default_rng(0), shape
    A, lb, ub = rng.standard_normal(shape), np.zeros(n), np.full(n, np.inf)
    if nearly_singular:
        A[:, 1], lb[:2] = A[:, 0] + 1e-9 * A[:, 1], -np.inf
    B = A @ (np.arange(n)[:, None] < [3, 140, 20, 290, 5]) + 1e-3 * rng.standard_normal((m, 5))
    result = bvls.solve(A, B, lb, ub, workers=1)
    assert np.count_nonzero(result.active == 0, axis=0).max() > 256
    for j, b in enumerate(B.T):
        assert_optimal(Problem(A, b, lb, ub), column_of(result, j))


ASLEEP = """
import os, threading, time
import numpy as np
import bvls

def others_have_run():
    tasks = set(os.listdir("/proc/self/task")) - {str(threading.get_native_id())}
    return sum(int(open(f"/proc/self/task/{task}/schedstat").read().split()[0]) for task in tasks)

def wakes(call):
    quiet = None
    while quiet != (quiet := others_have_run()):  # they spin for a while before they sleep
        time.sleep(0.3)
    call()
    return others_have_run() > quiet

rng = np.random.default_rng(0)
A, b = rng.standard_normal((1300, 500)), rng.standard_normal((1300, 3))
A[:, 7] = A[:, 8] + 1e-9 * A[:, 7]
print(wakes(lambda: A.T @ A), wakes(lambda: bvls.solve(A, b, workers=1)))
"""


@linux_only
def test_one_worker_leaves_the_threads_of_blas_asleep(tmp_path):
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    by_numpy, by_us = subprocess.check_output(
        [sys.executable, "-c", ASLEEP], cwd=tmp_path, env=settings
    ).split()
    if by_numpy != b"True":
        pytest.skip("BLAS has no threads here")
    assert by_us == b"False"


FORK = """
import os, signal, sys, threading
import numpy as np
from scipy.sparse.linalg import LinearOperator
import bvls

inside, leave = threading.Event(), threading.Event()

def pause(v, *_):
    if threading.current_thread() is not threading.main_thread():
        inside.set()
        leave.wait()
    return v

idle, busy = bvls.Solver(np.eye(3)), bvls.Solver(np.eye(3))
operator = LinearOperator((3, 3), np.copy, np.copy, dtype=float)
slow = LinearOperator((3, 3), lambda v: v if v.all() else pause(v), np.copy, dtype=float)
for work in lambda: busy.solve([1, 2, 3], progress=pause), lambda: bvls.solve(slow, [1, 2, 3]):
    inside.clear()
    threading.Thread(target=work).start()
    inside.wait()
if not os.fork():
    signal.alarm(60)
    try:
        busy.solve([4, 5, 6])
    except RuntimeError as error:
        print(idle.solve([7, 8, 9]).x, bvls.solve(operator, [1, 2, 3]).x, error, flush=True)
    os._exit(0)
os.wait()
leave.set()
print(busy.solve([4, 5, 6]).x)
"""


@linux_only
def test_a_child_never_waits_for_a_thread_that_the_fork_left_behind(tmp_path):
    child, parent = subprocess.check_output(
        [sys.executable, "-c", FORK], cwd=tmp_path, text=True
    ).splitlines()
    assert child.startswith("[7. 8. 9.] [1. 2. 3.] another thread was using this Solver")
    assert parent == "[4. 5. 6.]"


def resident():
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE


@pytest.mark.memory
@linux_only
def test_a_hundred_thousand_solves_leak_nothing():
    A, B, lb, ub = box_problem(0, 12, 6, columns=3)
    b, solver, rows = B[:, 0].copy(), bvls.Solver(A, lb, ub), bvls.sum_to(6)

    def work(rounds):
        for i in range(rounds):
            bvls.solve(A, b, lb, ub, constraints=rows if i % 10 == 0 else None)
            bvls.Solver(A, lb, ub, sigma=2).solve(b)
            bvls.nnls(A, b)
            solver.set_row(0, A[i % 12])
            solver.solve(B if i % 10 == 0 else b)
            with suppress(ValueError):
                solver.solve(b + np.nan)
            if i % 50 == 0:
                bvls.bvmm(A, b, lb, ub, p=1)
                bvls.batch.bvmm(A, B.T, lb, ub, p=1)
                bvls.batch.regularize(A, B.T, lb, ub, radius=0.5)
        gc.collect()
        return np.array([sys.getallocatedblocks(), resident(), *map(sys.getrefcount, (A, b, lb, rows))])

    growth = np.diff([work(1000), *(work(5000) for _ in range(5))], axis=0)
    blocks, _, *references = growth.sum(axis=0)
    # A leak is steady, whereas the system may fill out a huge page at any time.
    memory = 5 * np.median(growth[:, 1])
    assert blocks < 250  # one object in each fit would make 500
    assert memory < 400_000  # and the least allocation in each round, 800,000
    assert not any(references)


STARVE = """
import pickle, re, resource
import numpy as np
import bvls

rng = np.random.default_rng(0)
A, B = rng.standard_normal((2, 6000, 100))
solver, expected, failures = bvls.Solver(A, 0), bvls.solve(A, B, 0, workers=2).x, np.zeros(3, int)
calls = lambda: solver.set_matrix(A), lambda: solver.solve(B, workers=1), lambda: pickle.dumps(solver)
soft, hard = resource.getrlimit(resource.RLIMIT_AS)
for room in np.geomspace(2**18, 2**26, 32).astype(int).tolist():
    for number, call in enumerate(calls):
        used = 1024 * int(re.search(r"VmSize:\\s+(\\d+)", open("/proc/self/status").read())[1])
        resource.setrlimit(resource.RLIMIT_AS, (used + room, hard))
        try:
            call()
        except MemoryError:
            failures[number] += 1
        resource.setrlimit(resource.RLIMIT_AS, (soft, hard))
        assert abs(solver.solve(B[:, 7]).x - expected[:, 7]).max() < 1e-14
print(*failures)
"""


@pytest.mark.memory
@linux_only
def test_a_failed_allocation_leaves_a_solver_usable(tmp_path):
    # Large arrays must come straight from the system, where the limit applies.
    settings = os.environ | {
        "MALLOC_MMAP_THRESHOLD_": "65536",
        "MALLOC_ARENA_MAX": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    failures = subprocess.check_output([sys.executable, "-c", STARVE], cwd=tmp_path, env=settings)
    assert all(0 < int(count) < 32 for count in failures.split())


@contextmanager
def interrupted():
    """Press Ctrl-C soon, and expect no thread to be left."""
    if not hasattr(signal, "setitimer"):
        pytest.skip("needs POSIX timers")
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    threads = threading.active_count()
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert threading.active_count() == threads


@pytest.mark.parametrize("method", ["descent", "bvls"])
@pytest.mark.parametrize("p", [1, np.inf])
def test_ctrl_c_ends_a_fit(p, method):
    problem = box_problem(0, 3000, 2000)
    with interrupted():
        bvls.bvmm(*problem, p=p, method=method)


@pytest.mark.parametrize("p", [1, 2])
def test_ctrl_c_ends_a_sparse_fit_between_factorisations(p):
    A, b, rows = eye(200_000), noisy_parabola(200_000), bvls.convex(200_000)
    with interrupted():
        bvls.bvmm(A, b, p=p, constraints=rows)


@pytest.mark.parametrize("method", ["direct", "krylov", "lstrs"])
def test_ctrl_c_ends_a_regularised_fit(method):
    A, b, x = bvls.problems.heat(1500)
    with interrupted():
        bvls.regularize(A, b, None if method == "lstrs" else 0, radius=np.linalg.norm(x), method=method)


@pytest.mark.parametrize(
    ("name", "options"),
    [("solve", {}), ("bvmm", {"p": 1}), ("quantile_fit", {"q": 0.3}), ("regularize", {"rule": "gcv"})],
)
@pytest.mark.parametrize("shape", [(50_000, 60, 100), (2, 2500, 3000)], ids=["many", "large"])
def test_ctrl_c_ends_a_stack(shape, name, options):
    A, b, lb, ub = box_problem(0, *shape[1:], columns=shape[0])
    function, counts = getattr(bvls.batch, name), []
    with interrupted():
        function(A, b.T, lb, ub, **options, workers=2, progress=lambda *count: counts.append(count))
    assert (shape[0], shape[0]) not in counts


@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_ctrl_c_ends_an_envelope_on_every_thread(p):
    A, b, counts = np.random.default_rng(0).standard_normal((150, 3000)), np.zeros(150), []
    with interrupted():
        bvls.blf(
            np.tri(1000, 3000, 2000),
            A,
            b,
            1,
            -1,
            1,
            p=p,
            workers=2,
            progress=lambda *c: counts.append(c),
        )
    assert (1000, 1000) not in counts


@pytest.mark.parametrize("columns", [(), (64,)], ids=["one", "many"])
def test_ctrl_c_ends_the_dual_method_and_leaves_the_solver_usable(columns):
    rng = np.random.default_rng(0)
    A, rows = (
        rng.standard_normal((1800, 1800)),
        LinearConstraint(rng.standard_normal((5000, 1800)), ub=1),
    )
    solver = bvls.Solver(A, constraints=rows)
    with interrupted():
        solver.solve(1e3 * rng.standard_normal((1800, *columns)), workers=2)
    assert_allclose(solver.solve(A[:, 0] / 10).x, np.eye(1, 1800)[0] / 10, rtol=0, atol=1e-10)


@pytest.mark.parametrize("columns", [(), (64,)], ids=["one", "many"])
@pytest.mark.parametrize("constraints", [None, LinearConstraint(np.ones(4000), ub=1e6)])
def test_ctrl_c_ends_a_solve_and_leaves_the_solver_usable(columns, constraints):
    # Refactoring at each of thousands of steps would take minutes.
    rng = np.random.default_rng(0)
    A = rng.random((1500, 4000))
    solver = bvls.Solver(A, 0, constraints=constraints, refactor_every=1)
    data = A @ rng.random((4000, *columns))
    with interrupted():
        solver.solve(data, workers=2)
    assert solver.__getstate__()["x"] is None  # no solve got to its end
    result = solver.solve(-A[:, 0])
    assert_optimal(Problem(A, -A[:, 0], np.zeros(4000), np.full(4000, np.inf)), result)
