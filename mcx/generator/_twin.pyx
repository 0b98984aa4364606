"""Twins: our PCG engines, which stand in for NumPy's of the same names during a job.

NumPy's engines give one word a call, and ours a block. The state is copied to the twin and back where it lies. NumPy
does not publish its layout, so that is checked at import.
"""
import numpy as np

from mcx.engines.pcg import PCG64, PCG64DXSM

from cpython.pycapsule cimport PyCapsule_GetPointer
from numpy.random cimport bitgen_t

from mcx._simd.scalar cimport u128


cdef NumPyPCG *state_of(engine) except NULL:
    return <NumPyPCG *>(<bitgen_t *>PyCapsule_GetPointer(engine.capsule, "BitGenerator")).state


cdef int find_low_word(kind) except -2:
    """Return which word of each pair is the low one; or -1, if the state of this class is not a NumPyPCG.

    It is the second if NumPy was compiled without 128-bit integers.
    """
    engine = kind(0)
    engine.state = engine.state | {"has_uint32": 1, "uinteger": 0x6D6378}  # any unlikely half will do
    cdef NumPyPCG *state = state_of(engine)
    cdef Py_ssize_t offset = <char *>state.words - <char *><void *>engine
    if not 0 <= offset <= kind.__basicsize__ - 4 * sizeof(uint64_t):  # they lie within the object
        return -1
    if not (state.spare.held == 1 and state.spare.half == 0x6D6378):
        return -1
    fields = engine.state["state"]
    words = [state.words[k] for k in range(4)]
    for low in (0, 1):
        if [(words[k + 1 - low] << 64) + words[k + low] for k in (0, 2)] == [fields["state"], fields["inc"]]:
            return low
    return -1


cdef int LOW = find_low_word(np.random.PCG64)
cdef int HIGH = 1 - LOW
cdef dict TWINS = {}
if LOW >= 0 and find_low_word(np.random.PCG64DXSM) == LOW:
    TWINS = {np.random.PCG64: PCG64, np.random.PCG64DXSM: PCG64DXSM}


cdef NumPyPCG *state_for_twin(engine) except? NULL:
    """Return the state of an engine that has a twin, and NULL for any other."""
    return state_of(engine) if type(engine) in TWINS else NULL


cdef _PCG new_twin(engine):
    """Return a twin, whose state is still to be loaded. It skips the seeding, which is slow."""
    kind = TWINS[type(engine)]
    cdef _PCG twin = kind.__new__(kind)
    twin._open(engine.seed_seq)
    return twin


cdef bint load_twin(_PCG twin, const NumPyPCG *state) noexcept:
    """Give the twin NumPy's state, and return whether it can go on from there. Ours refuse an even increment."""
    twin.core.spare = state.spare
    twin.core.value = u128(low=state.words[LOW], high=state.words[HIGH])
    twin.core.increment = u128(low=state.words[2 + LOW], high=state.words[2 + HIGH])
    return twin.core.increment.low % 2 == 1


cdef void store_twin(_PCG twin, NumPyPCG *state) noexcept:
    """Move NumPy's state on to where the twin has got."""
    state.spare = twin.core.spare
    state.words[LOW] = twin.core.value.low
    state.words[HIGH] = twin.core.value.high


def has_low_words_first():
    """Return whether NumPy's PCG engines keep their states as a NumPyPCG, with each low word before its high one."""
    return bool(TWINS) and LOW == 0
