# Bound perturbation, for limits that leave no room.
#
# Exact data of a model that rests on its bounds allow little more than that one point, and rounding can
# take it away. No finite multipliers need then exist, and the dual method ends in a conflict that is
# only rounding. Moving the limits of each row outwards, by a little more than that, gives the feasible
# set an interior. Only the steps see the moved limits: a point is judged by the given ones.

from ..base.arena cimport Arena, Doubles, Index
from ..rows.limits cimport Limits
from ..rows.point cimport Point


cdef struct Perturbation:
    double level          # the part of the widest that the limits move by, or 0 while it is off
    Doubles scale         # p: the largest variable in each row, up to the most that any limit forces
    Doubles lower, upper  # p: the given limits, while the rows have the moved ones


cdef void lay_out_perturbation(Perturbation* s, Index p, Arena* arena) noexcept nogil

# Whether there is a next level, and a limit that gives it a scale; and going there.
cdef bint can_perturb(Perturbation* s, Limits* limits) noexcept nogil
cdef void raise_level(Perturbation* s, Limits* limits) noexcept nogil

# The rest do nothing while it is off. These two come in pairs.
cdef void widen_rows(Perturbation* s, Limits* limits) noexcept nogil
cdef void restore_rows(Perturbation* s, Limits* limits) noexcept nogil

# Take the scales from the point, and let its rows inherit them.
cdef void renew_scales(Perturbation* s, Point* point) noexcept nogil
