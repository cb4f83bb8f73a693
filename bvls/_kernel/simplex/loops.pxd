# The loops of simplex_loops.h, which documents them.

from ..base.arena cimport Index


cdef extern from "simplex_loops.h" nogil:
    Index simd_steepest(Index, double*, double*, double*, double*, double, double*, double, double*)
    void simd_arrivals(Index, double*, double*, double*, double*, double, double*)
    Index list_until(Index, double*, double, Index*)
    void simd_reweigh(Index, double*, double, double*, double, double, double*)
    void simd_margins(Index, double*, double*, double*, double*, double*, Index*, double*, double*)
    void simd_combine_twice(Index, Index, double*, Index, Index*, double*, double*, double*, double*)
    void simd_accumulate(Index, Index, double*, Index, double*, double*, double*)
    void simd_add_magnitudes(Index, Index, const double*, Index, const double*, double*)
    void simd_sum_magnitudes(Index, Index, const double*, Index, const double*, double*)
    double simd_eliminate(Index, double, double*, double*)
