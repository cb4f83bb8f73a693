"""
An equiripple filter, and one with a notch
==========================================

A symmetric filter of 2 n - 1 taps has the gain ``sum(x[k] * cos(pi * k * f))`` at a frequency f, given
as a part of the Nyquist frequency. We want a gain of 1 up to 0.3 and of 0 from 0.38, and we mind an
error in the stop band ten times as much. On a grid of frequencies in those bands, we

    minimise max(abs(gain - wanted) / sigma).

The errors of the best filter ripple at one height, as in Parks and McClellan's design. Unlike their
method, a fit can take constraints. The second filter passes a constant unchanged, and holds a band of
interference from 0.6 to 0.66 below -100 dB.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import LinearConstraint

import bvls

n, f = 41, np.linspace(0, 1, 2000)
gains = np.cos(np.pi * np.outer(f, np.arange(n)))
passed, stopped = f <= 0.3, f >= 0.38
sigma = np.select([passed, stopped], [1, 0.1], np.inf)  # between the bands, any gain will do
notch = [LinearConstraint(gains[0], 1, 1), LinearConstraint(gains[abs(f - 0.63) < 0.03], -1e-5, 1e-5)]

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
results = {}
for name, rows in {"equiripple": None, "with a notch": notch}.items():
    results[name] = result = bvls.bvmm(gains, passed, p=np.inf, sigma=sigma, constraints=rows)
    print(f"{name}: the ripple in the pass band is {result.misfit:.5f}")
    left.plot(f, 20 * np.log10(abs(gains @ result.x).clip(1e-7)), linewidth=1, label=name)
    right.plot(f[passed], gains[passed] @ result.x, linewidth=1)
left.set(xlabel="frequency / Nyquist", ylabel="gain (dB)", ylim=(-120, 5))
right.set(xlabel="frequency / Nyquist", ylabel="gain in the pass band")
left.legend()
plt.show()
