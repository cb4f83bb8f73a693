"""Points of a trade-off curve from the least-squares kernel."""

cimport cython
from libc.math cimport INFINITY, NAN, isfinite
from tolerances cimport KKT_RTOL, PRODUCT_RTOL, VAST_DOUBT_RTOL

from ..base.arena cimport reach, take, take_indices
from ..base.bits cimport clamp
from ..base.control cimport INTERRUPTED, NOT_FINITE, OUT_OF_RANGE, Outcome
from ..base.oversize cimport is_vast
from ..bounded.kkt cimport certify
from ..bounded.matrix_data cimport lay_out_matrix_data
from ..bounded.solve cimport active_side, start_cold
from ..bounded.workspace cimport lay_out_workspace
from ..constrained.solve cimport lay_out_constrained, solve_constrained
from ..linalg.blas cimport axpy, copy, largest, multiply_entries, safe_norm, zero
from ..linalg.scaled_matrix cimport subtract_precisely, subtract_product
from .damping cimport lay_out_damped, load_L, set_damping
from .mixture cimport mix_outputs
from .trace cimport influence, lay_out_trace

# A search asks for a damping of 0 once the curve is flat. A best fit within this part of its last model
# is the end of that curve, and any other may be one of many.
cdef double NEAR = 1e-4


cdef Output take_output(Index n, Index p, Arena* arena) noexcept nogil:
    cdef Doubles x = take(arena, n), multipliers = take(arena, n), forces = take(arena, p)
    return Output(x, multipliers, take_indices(arena, n), forces, 0, 0)


cdef inline int sign_of(double value) noexcept nogil:
    return (value > 0) - (value < 0)


@cython.auto_pickle(False)
cdef class DenseCurve(Curve):
    cdef void lay_out(self, Arena* arena) noexcept nogil:
        cdef Index n = self.A.n, rows = self.A.m + self.L.m, p = self.constrained.rows.p
        lay_out_matrix_data(&self.matrix, rows, n, False, arena)
        lay_out_workspace(&self.work, &self.matrix, False, NULL, arena)
        lay_out_constrained(&self.constrained, &self.matrix, NULL, arena)
        lay_out_trace(&self.trace, rows, n, arena)
        self.stacked, self.data = take(arena, rows * n), take(arena, rows)
        self.residual, self.scratch, self.last = take(arena, rows), take(arena, n), take(arena, n)
        self.damped.m, self.damped.has_L, self.damped.L = self.A.m, self.has_L, self.L.data
        lay_out_damped(&self.damped, &self.matrix, arena)
        self.given.lb, self.given.ub, self.A.scale = take(arena, n), take(arena, n), take(arena, n)
        self.ends[0], self.ends[1] = take_output(n, p, arena), take_output(n, p, arena)
        self.A.data, self.A.ld, self.A.by_rows = self.stacked, n, True
        self.L.scale, self.L.ld, self.L.by_rows = self.A.scale, n, True
        self.matrix.A.data, self.matrix.A.ld, self.matrix.A.by_rows = self.stacked, n, True
        self.given.b, self.given.b_stride, self.given.may_refactor = reach(self.data, 0), 1, True

    cdef void prepare(self) noexcept nogil:
        cdef Index j
        zero(self.L.m, self.data + self.A.m)
        for j in range(self.A.n):
            self.A.scale[j] = 1
        load_L(&self.damped, &self.work)

    cdef void load_data(self) noexcept nogil:
        cdef Index j
        for j in range(self.A.n):
            self.scratch[j] = self.damped.sizes[j] * clamp(0, self.given.lb[j], self.given.ub[j])
        self.data_size, self.forced = safe_norm(self.A.m, self.data), safe_norm(self.A.n, self.scratch)
        self.failure = self.n_iter = self.n_refactor = self.n_points = 0
        start_cold(&self.work)

    cdef double scale(self) noexcept nogil:
        cdef Index n = self.A.n
        return (largest(n, self.damped.sizes) or 1) / (largest(n, self.damped.L_sizes) or 1)

    cdef Index rest_at_origin(self) noexcept nogil:
        """The feasible point nearest zero, whose conditions hold exactly."""
        cdef Output* out = &self.present
        cdef Index j
        cdef double x
        for j in range(self.A.n):
            out.x[j] = x = clamp(0, self.given.lb[j], self.given.ub[j])
            out.active[j] = active_side(x, self.given.lb[j], self.given.ub[j], -x)
            out.multipliers[j] = 0 - x
        out.optimality = 0
        return certify(0, 0, 0)

    cdef Index solve_stacked(self, double damping) noexcept nogil:
        """Returns a status."""
        cdef Index n = self.A.n
        cdef Outcome outcome
        copy(n, self.work.solution, self.last)
        set_damping(&self.damped, &self.work, damping)
        outcome = solve_constrained(&self.constrained, &self.work, &self.given, &self.present)
        self.n_iter += self.work.n_iter
        self.n_refactor += self.work.n_refactor
        if outcome == NOT_FINITE:
            return DEFERRED
        if damping == 0 and self.needs_least_norm and outcome >= 0:
            axpy(n, -1, self.present.x, self.last)
            if not safe_norm(n, self.last) <= NEAR * safe_norm(n, self.present.x):
                return DEFERRED
        return outcome

    cdef Point solve_at(self, double damping) noexcept nogil:
        cdef Index status = INTERRUPTED if self.work.control.stopped else self.failure
        if not status and damping < INFINITY:
            status = self.solve_stacked(damping)
        elif not status:
            status = <Index>DEFERRED if self.has_L or self.constrained.rows.p else self.rest_at_origin()
        if status >= 0:
            return self.measure(damping, status)
        self.failure = status
        return Point(damping, NAN, NAN, 0, 0, status)

    cdef Point measure(self, double damping, Index status) noexcept nogil:
        cdef Index m = self.A.m, n = self.A.n
        cdef double* x = self.present.x
        cdef double terms, rtol
        cdef Point point = Point(damping, 0, safe_norm(n, x), 0, 0, status)
        self.n_points += 1
        multiply_entries(n, self.damped.sizes, x, self.scratch)
        terms = self.data_size + safe_norm(n, self.scratch)
        copy(m, self.data, self.residual)
        if is_vast(terms, self.data_size):
            subtract_precisely(&self.A, x, self.residual, self.scratch)
        else:
            subtract_product(&self.A, x, self.residual, self.scratch)
        point.misfit = safe_norm(m, self.residual)
        # A fit that the test for success would call exact is not chased further.
        rtol = KKT_RTOL if point.misfit <= KKT_RTOL * terms else PRODUCT_RTOL
        point.misfit_rounding = min(
            rtol * terms, VAST_DOUBT_RTOL * (self.data_size + point.misfit + self.forced)
        )
        if self.has_L:
            zero(self.L.m, self.residual)
            subtract_product(&self.L, x, self.residual, self.scratch)
            point.norm = safe_norm(self.L.m, self.residual)
        multiply_entries(n, self.damped.L_sizes, x, self.scratch)
        point.norm_rounding = PRODUCT_RTOL * safe_norm(n, self.scratch)
        if not isfinite(point.misfit + point.norm):
            point.status = OUT_OF_RANGE
        return point

    cdef double dof(self) noexcept nogil:
        if self.failure:
            return NAN
        return self.counted - influence(
            &self.trace, &self.matrix.A, self.A.m, &self.constrained.rows, &self.present
        )

    cdef void keep(self, bint high) noexcept nogil:
        cdef Output* end = &self.ends[high]
        cdef Index j
        for j in range(self.A.n):
            end.x[j], end.active[j] = self.present.x[j], self.present.active[j]
            end.multipliers[j] = self.present.multipliers[j]
        copy(self.constrained.rows.p, self.present.constraint_multipliers, end.constraint_multipliers)
        end.optimality = self.present.optimality

    cdef bint is_smooth(self) noexcept nogil:
        cdef Output low = self.ends[0], high = self.ends[1]
        cdef Index j
        cdef bint same = True
        for j in range(self.A.n):
            same &= low.active[j] == high.active[j]
        for j in range(self.constrained.rows.p):
            same &= sign_of(low.constraint_multipliers[j]) == sign_of(high.constraint_multipliers[j])
        return same

    cdef Point mix(self, double part, Point foreseen) noexcept nogil:
        cdef Index p = self.constrained.rows.p
        mix_outputs(self.A.n, p, &self.ends[0], &self.ends[1], part, &self.present)
        return self.measure(foreseen.damping, foreseen.status)
