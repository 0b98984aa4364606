from mcx.engines.pcg cimport _PCG
from mcx.engines.source cimport Source
from mcx.generator._job cimport Block, Job
from mcx.generator._twin cimport NumPyPCG


cdef class Driver:
    cdef Source source
    cdef object engine
    cdef object acquire  # bound methods of the engine's lock
    cdef object release
    cdef NumPyPCG *twinned_state  # the engine's, if a twin can stand in for it; or NULL
    cdef _PCG twin  # made when first needed
    cdef readonly int workers
    cdef public bint unchecked  # whether to take fast paths that have not passed `_selfcheck`, which sets it

    cdef int run(self, Block block, Job *job) except -1
    cdef bint takes_twin(self, const Job *job) except -1
    cdef int advance(self, engine, const Source *source, Block block, Job *job) except -1
