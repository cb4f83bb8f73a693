"""The nine promises that every entry point keeps. Ctrl-C and shared Solvers have tests of their own."""

import copy
import tracemalloc

import numpy as np
import pytest
from assertions import assert_same_bits
from disguises import DISGUISES
from entry_points import ENTRY_POINTS
from families import Problem, box_problem
from numpy.testing import assert_allclose, assert_array_equal

import bvls


def arrays_in(values):
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def success_means_optimal(name, entry):
    for shape in (30, 8), (90, 40):
        given = entry.pose(box_problem(0, *shape))
        entry.judge(given, entry.call(**given))


def stopping_short_is_feasible_and_warns(name, entry):
    given = entry.pose(box_problem(0, 60, 150))
    with pytest.warns(bvls.ConvergenceWarning):
        result = entry.call(**given, max_iter=1)
    assert not np.any(result.success)
    if "lb" in given:
        assert np.all((result.x >= 0) & (result.x <= 1))
    else:
        assert np.linalg.norm(result.x) <= given["radius"] * (1 + 1e-15)


def units_do_not_matter(name, entry):
    A, b, lb, ub = problem = box_problem(1, 30, 8)
    expected = entry.model(entry.call(**entry.pose(problem)))
    mixed = 10.0 ** np.linspace(-100, 100, 8) if entry.columns_scale else 3
    for data, columns in (1e100, 1e-100), (1e-100, 1e100), (1e100, 1e100), (1e-100, 1e-100), (1, mixed):
        unit = data / columns
        given = entry.pose(Problem(A * columns, b * data, lb * unit, ub * unit))
        found = entry.model(entry.call(**given)) / (data if "values" in given else unit)
        assert_allclose(found, expected, rtol=0, atol=1e-9)


def any_shape_and_rank_will_do(name, entry):
    A, b, _, _ = box_problem(2, 12, 5)
    cases = [
        (A.T, b[:5]),
        (A[:1], b[:1]),
        (A[:, :1], b),
        (np.c_[A, A, 0 * b], b),
        (0 * A, b),
        (A, 0 * b),
    ]
    cases += [(A, A[:, 0]), (A[:, :2] @ A[:2], b), (np.ones((6, 4)), np.arange(6.0) % 2)]
    if "Regressor" not in name:  # scikit-learn requires an error
        cases += [(A[:0], b[:0]), (A[:, :0], b), (A[:0, :0], b[:0])]
    for matrix, data in cases:
        given = entry.pose(Problem(matrix, data, np.zeros(matrix.shape[1]), np.ones(matrix.shape[1])))
        entry.judge(given, entry.call(**given))


def nothing_is_misread(name, entry):
    A = np.array([[1.0, 0, 0], [0, 1, 0], [0, 0, 1], [0, 1, 0]])
    given = entry.pose(Problem(A, np.array([1.0, 0, 1, 1]), np.zeros(3), np.ones(3)))
    given |= {key: abs(value) for key, value in arrays_in(given).items()}
    expected = entry.model(entry.call(**given))
    for disguise in DISGUISES.values():
        changed = {key: disguise(value) for key, value in arrays_in(given).items() if value.max() <= 1}
        assert_allclose(entry.model(entry.call(**given | changed)), expected, rtol=0, atol=1e-14)
    for key, value in arrays_in(given).items():
        last = np.arange(value.size).reshape(value.shape) == value.size - 1
        place = rf"{key}\[{', '.join(str(length - 1) for length in value.shape)}\]"
        spoilt = [np.where(last, entry, value.astype(object)) for entry in (np.nan, 1j, "1")]
        for bad in *spoilt, np.ma.array(value, mask=last):
            with pytest.raises((ValueError, TypeError), match=None if "Regressor" in name else place):
                entry.call(**given | {key: bad})
        if key != "values":
            with pytest.raises(ValueError, match=r"shape|dim|vector"):
                entry.call(**given | {key: np.ones((2, 2, 2))})
    if "lb" in given:
        with pytest.raises(ValueError, match=r"lb\[1\]"):
            entry.call(**given | {"lb": [0, 2, 0]})


def a_conflict_is_an_error(name, entry):
    in_a_stack = pytest.warns(bvls.ConvergenceWarning, match="No x within the bounds")
    with in_a_stack if name.startswith("batch") else pytest.raises(bvls.InfeasibleError):
        entry.call(**entry.pose(box_problem(3, 9, 4)), constraints=bvls.sum_to(4, 5))


def arrays_are_neither_changed_nor_kept(name, entry):
    given = entry.pose(box_problem(4, 20, 6))
    original, result = copy.deepcopy(given), entry.call(**given)
    kept = copy.deepcopy(result)
    for key, value in arrays_in(given).items():
        assert_array_equal(value, original[key])
        value[...] = np.nan
    assert_same_bits(result, kept)


def the_same_call_gives_the_same_answer(name, entry):
    given, errors = entry.pose(box_problem(5, 40, 60)), np.geterr()
    np.random.seed(0)  # noqa: NPY002
    first = entry.call(**given)
    assert np.random.random() == np.random.RandomState(0).random()  # noqa: NPY002
    assert np.geterr() == errors
    for options in [{"workers": 1}, {"workers": 3}] if entry.takes("workers") else [{}]:
        assert_same_bits(entry.call(**given, **options), first)


def no_array_is_square_in_the_long_side(name, entry):
    entry.call(**entry.pose(box_problem(6, 4, 4)))  # for the imports
    for shape in (3000, 6), (6, 3000):
        given = entry.pose(box_problem(6, *shape))
        tracemalloc.start()
        try:
            entry.call(**given)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        assert 0 < peak < 3000 * 3000  # one byte for each entry of such an array


# Each with the argument that it needs, if any.
PROMISES = {
    success_means_optimal: None,
    stopping_short_is_feasible_and_warns: "max_iter",
    units_do_not_matter: None,
    any_shape_and_rank_will_do: None,
    nothing_is_misread: None,
    a_conflict_is_an_error: "constraints",
    arrays_are_neither_changed_nor_kept: None,
    the_same_call_gives_the_same_answer: None,
    no_array_is_square_in_the_long_side: None,
}
CASES = [
    pytest.param(promise, name, id=f"{promise.__name__}-{name}")
    for promise, argument in PROMISES.items()
    for name, entry in ENTRY_POINTS.items()
    if argument is None or entry.takes(argument)
]


@pytest.mark.parametrize(("promise", "name"), CASES)
def test_promise(promise, name, capfd):
    promise(name, ENTRY_POINTS[name])
    assert capfd.readouterr() == ("", "")


def test_no_entry_point_is_left_out():
    makers = {"convex", "monotone", "sum_to", "difference_operator", "misfit_tolerance", "problems"}
    names = {*bvls.__all__, *(f"batch.{name}" for name in bvls.batch.__all__)} - {"batch"} - makers
    assert {name for name in names if name.islower()} <= {name.split()[0] for name in ENTRY_POINTS}
