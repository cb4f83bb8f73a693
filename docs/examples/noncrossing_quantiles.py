"""
Quantile curves that may not cross
==================================

Curves that are fitted to each quantile alone can cross where data are few, and then say that a lower
quantile lies above a higher one. So we fit them all at once. Each curve is a cubic spline,
``B(t) @ x[k]``, and has its own copy of the data with the costs of its quantile. With
``r[k] = y - B(t) @ x[k]``, we

    minimise sum(q[k] * maximum(r[k], 0) + (1 - q[k]) * maximum(-r[k], 0))
    subject to  x[k + 1] >= x[k].

B-splines are never negative, so coefficients that are in order keep the curves in order everywhere. The
data are simulated.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import LinearConstraint

import bvls

rng, q, n = np.random.default_rng(7), np.array([0.1, 0.25, 0.5, 0.75, 0.9]), 8
t, grid = rng.beta(1.2, 1.8, 80), np.linspace(0, 1, 300)
y = rng.normal(np.sin(5 * t), 0.15 + 0.5 * t)
B = BSpline(np.r_[0, 0, 0, np.linspace(0, 1, n - 2), 1, 1, 1], np.eye(n), 3)

alone = bvls.quantile_fit(B(t), y, q=q).x
each = np.eye(len(q))
together = (
    bvls.asymmetric_fit(
        np.kron(each, B(t)),
        np.tile(y, len(q)),
        above=q.repeat(len(y)),
        below=1 - q.repeat(len(y)),
        constraints=LinearConstraint(np.kron(np.diff(each, axis=0), np.eye(n)), lb=0),
    )
    .x.reshape(-1, n)
    .T
)

_, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for ax, title, x in zip(axes, ("each alone", "all together"), (alone, together), strict=True):
    crossed = (np.diff(B(grid) @ x) < -1e-12).any(axis=1).mean()
    print(f"{title}: the curves are out of order on {crossed:.0%} of the range")
    ax.plot(t, y, "k.", markersize=3)
    ax.plot(grid, B(grid) @ x, label=[f"q = {fraction}" for fraction in q])
    ax.set(title=title, xlabel="t")
axes[0].legend(loc="lower left")
plt.show()
