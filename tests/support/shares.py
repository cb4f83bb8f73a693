"""Every trial of the stress test, with its share of the seeds."""

import applied_trials as applied
import sparse_trials as sparse
import trials
from planted import try_planted
from relations import try_twins
from sources import Applied
from stacks import try_stack


def on_applications(trial):
    def run(rng):
        return trial(rng, Applied)

    run.__name__ = f"{trial.__name__}_applied"
    return run


ANY_SOURCE = {
    trials.try_solve: 5, trials.try_columns: 1, trials.try_constraints: 5, trials.try_scipy: 1,
    trials.try_operator: 1, trials.try_fit: 8, trials.try_simplest: 1, trials.try_uncertainty: 1,
    trials.try_blf: 4, trials.try_regularize: 3, trials.try_intervals: 2,
}  # fmt: skip
RANDOM = {
    **ANY_SOURCE, trials.try_sequence: 1, trials.try_medians: 1, trials.try_trust_region: 1,
    trials.try_quadratic: 1, try_stack: 2,
}  # fmt: skip
STRUCTURED = {
    **{on_applications(trial): share for trial, share in ANY_SOURCE.items()},
    try_planted: 8, try_twins: 4, applied.try_tracking: 1, applied.try_normal_equations: 2,
    applied.try_newton_step: 1, applied.try_adapters: 1,
    trials.try_curve: 1, trials.try_shape: 2, trials.try_structured: 3, trials.try_program: 7,
    applied.try_spikes: 1,
    sparse.try_sparse_solve: 3, sparse.try_sparse_fit: 2, sparse.try_sparse_conflict: 1,
    sparse.try_sparse_regularize: 1, sparse.try_sparse_simplest: 1, sparse.try_sparse_blf: 1,
}  # fmt: skip
SHARES = RANDOM | STRUCTURED
