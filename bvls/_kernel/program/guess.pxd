# A start for the simplex method on a tall program: x, y and a working set.

from .problem cimport Program


# Whether the program has enough rows for a guess to repay its cost. With a guess, a row is generated
# only when it is needed.
cdef bint is_tall(Program* p) noexcept nogil

# False if memory is short.
cdef bint guess_solution(Program* p) noexcept nogil
