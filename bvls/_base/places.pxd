from libc.stdint cimport int32_t, int64_t

# An index in one of SciPy's sparse arrays.
ctypedef fused Place:
    int32_t
    int64_t
