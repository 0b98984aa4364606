from libc.stdint cimport uint64_t

from mcx.engines.source cimport Source
from mcx.generator._reader cimport CachedNormal


cdef enum:
    # Words drawn at a time: with their values and a table, they fit the first-level cache. The samplers' streams depend
    # on this number; `Generator`'s do not.
    BLOCK = 1024
    PAIRS = BLOCK >> 1  # trials in a block, if each takes two words
    MAX_PARAMETERS = 3


# A distribution's parameter, broadcast to the output: value i of the output has values[(i // repeats) % size].
cdef struct Parameter:
    const double *values  # NULL if the parameter is fixed
    size_t size
    size_t repeats
    double value  # if it is fixed


cdef struct Job

# Writes at most `job.remaining` values at `job.out`, in a few milliseconds at most, and returns how many.
ctypedef size_t (*Block)(const Source *source, Job *job) noexcept nogil
# Transforms in place the n doubles that a block has just written, at most BLOCK, while they are still in the cache.
ctypedef void (*Finish)(const Job *job, double *values, size_t n) noexcept nogil


# An array to be filled, and how far that has got.
cdef struct Job:
    void *out  # where the next value goes
    size_t done
    size_t remaining
    size_t itemsize
    Finish finish  # or NULL
    bint keep_gil  # because the values are Python objects
    bint rounds_as_numpy  # in shifting and scaling; otherwise it rounds alike on every platform
    # The halves that one trial takes, if every trial is drawn alike, so that threads can share the job. Otherwise 0.
    int halves_per_trial
    Parameter parameters[MAX_PARAMETERS]
    uint64_t low  # integers run from `low`
    uint64_t max_offset  # to `low + max_offset`
    CachedNormal *legacy  # as in Reader
    void *context  # whatever else the block function needs
    # Set while the job runs.
    double *scratch  # BLOCK doubles for each parameter
    bint is_scalar_engine


cdef inline Job new_job(void *out, size_t n, size_t itemsize) noexcept nogil:
    cdef Parameter unused = Parameter(values=NULL, size=1, repeats=1, value=0)
    cdef Job job
    job.out = out
    job.done = 0
    job.remaining = n
    job.itemsize = itemsize
    job.finish = NULL
    job.keep_gil = False
    job.rounds_as_numpy = True
    job.halves_per_trial = 0
    job.parameters[:] = [unused, unused, unused]
    job.low = 0
    job.max_offset = 0
    job.legacy = NULL
    job.context = NULL
    job.scratch = NULL
    job.is_scalar_engine = False
    return job


cdef inline void move_on(Job *job, size_t count) noexcept nogil:
    job.out = <char *>job.out + count * job.itemsize
    job.done += count
    job.remaining -= count


cdef inline bint has_fixed_parameters(const Job *job) noexcept nogil:
    return job.parameters[0].values == NULL and job.parameters[1].values == NULL and job.parameters[2].values == NULL


cdef const double *column(const Job *job, int which, size_t n) noexcept nogil
cdef void affine(const Job *job, double *values, size_t n, double offset, double scale) noexcept nogil
cdef void scale_by(const Job *job, int which, double *values, size_t n) noexcept nogil
cdef void shift_and_scale(const Job *job, double *values, size_t n) noexcept nogil
cdef void run_block(const Source *source, Block block, Job *job) noexcept nogil
cdef void run_until_poll(const Source *source, Block block, Job *job) noexcept
