from libc.stdint cimport uint64_t

from mcx.engines.pcg cimport _PCG
from mcx.engines.source cimport Spare


# The state of NumPy's PCG64 and PCG64DXSM.
cdef struct NumPyPCG:
    uint64_t *words  # two of the value, and then two of the increment
    Spare spare


cdef NumPyPCG *state_for_twin(engine) except? NULL
cdef _PCG new_twin(engine)
cdef bint load_twin(_PCG twin, const NumPyPCG *state) noexcept
cdef void store_twin(_PCG twin, NumPyPCG *state) noexcept
