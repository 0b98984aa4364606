"""Runs jobs on an engine: takes its lock, picks the fastest way to draw its stream, and answers Ctrl-C."""
import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_GetPointer
from numpy.random cimport bitgen_t

from mcx.engines.base cimport Engine
from mcx.engines.mt19937 cimport has_our_layout, twister_source
from mcx.engines.source cimport OPAQUE, WHOLE
from mcx.generator._job cimport run_until_poll
from mcx.generator._threads cimport can_share, run_round
from mcx.generator._twin cimport load_twin, new_twin, state_for_twin, store_twin

# A choice that changes no result. `python -m bench floor` would show a better one.
cdef enum:
    MIN_TO_USE_TWIN = 32  # values; for fewer, a block is no quicker than single words

cdef tuple WHOLE_ENGINES = (np.random.PCG64, np.random.PCG64DXSM, np.random.Philox, np.random.SFC64)


cdef bitgen_t *bitgen_of(engine) except NULL:
    return <bitgen_t *>PyCapsule_GetPointer(engine.capsule, "BitGenerator")


cdef object numpy_twister():
    """Return NumPy's MT19937 class, if our kernels can work on its state where it lies; or else None."""
    engine = np.random.MT19937(0)
    return type(engine) if has_our_layout(bitgen_of(engine), engine.state) else None


cdef object NUMPY_TWISTER = numpy_twister()


cdef class Driver:
    """Runs jobs on one engine, which may be any `BitGenerator`, with up to `workers` threads."""

    def __cinit__(self, engine, int workers=1):
        cdef bitgen_t *bitgen = bitgen_of(engine)
        if isinstance(engine, Engine):
            self.source = (<Engine>engine).source
        elif type(engine) is NUMPY_TWISTER:
            self.source = twister_source(bitgen)
        else:
            self.source = Source(bitgen, WHOLE if type(engine) in WHOLE_ENGINES else OPAQUE, NULL, NULL)
        self.engine = engine
        lock = engine.lock
        self.acquire = lock.acquire
        self.release = lock.release
        self.twinned_state = state_for_twin(engine)
        self.workers = workers

    cdef int run(self, Block block, Job *job) except -1:
        """Call `block` until the job is done, holding the engine's lock. Answer Ctrl-C on the way."""
        self.acquire()
        try:
            while job.remaining:
                if self.takes_twin(job):
                    self.advance(self.twin, &self.twin.source, block, job)
                    store_twin(self.twin, self.twinned_state)  # before any signal's handler can look at it
                else:
                    self.advance(self.engine, &self.source, block, job)
                if job.remaining:
                    PyErr_CheckSignals()
        finally:
            self.release()
        return 0

    cdef bint takes_twin(self, const Job *job) except -1:
        """Return whether the twin is to draw the job, and if so give it the engine's state."""
        if self.twinned_state == NULL or job.remaining < MIN_TO_USE_TWIN:
            return False
        if self.twin is None:
            self.twin = new_twin(self.engine)
        return load_twin(self.twin, self.twinned_state)

    cdef int advance(self, engine, const Source *source, Block block, Job *job) except -1:
        if self.workers > 1 and can_share(engine, job):
            run_round(engine, block, job, self.workers)
        else:
            run_until_poll(source, block, job)
        return 0
