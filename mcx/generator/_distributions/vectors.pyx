"""`dirichlet`, `multinomial` and `multivariate_hypergeometric`, whose values are rows of dependent parts.

A Dirichlet row is gamma numbers over their sum. In the other two, each count is drawn given those before it, and the
last takes what is left (Devroye 1986, chapter XI).
"""
import numpy as np

cimport numpy as cnp
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from mcx._simd.scalar cimport cache_aligned
from mcx.engines.source cimport Source
from mcx.generator._distributions.binomial cimport GENERATOR, Chance, chance_of, read_binomial_of
from mcx.generator._distributions.hypergeometric cimport MAX_OF_A_COLOUR, read_hypergeometric_of
from mcx.generator._each cimport draw_ahead
from mcx.generator._job cimport BLOCK, Job, column, new_job
from mcx.generator._method cimport (
    COUNT, NOT_NEGATIVE, POSITIVE, PROBABILITY, broadcast_parameter, job_for, method_named, parameter_array,
)
from mcx.generator._reader cimport Reader, open_reader
from mcx.generator._recognise cimport broadcast_output, integer_scalar, new_rows

cnp.import_array()

cdef enum:
    PARTS_PER_BLOCK = 64 * BLOCK  # a choice: few enough to answer Ctrl-C
    CHANCES_AT_ONCE = 16  # a choice: enough for their logarithms to overlap

# If every alpha is below this, the gammas might all underflow, and NumPy breaks a stick instead.
cdef double MIN_LARGEST_ALPHA = 0.1
# NumPy lets all but the last probability sum to 1 + 1e-12. Near that line it decides.
cdef double MAX_PARTIAL_SUM = 1 + 9e-13


cdef inline const double *doubles_of(cnp.ndarray array) noexcept:
    return <const double *>cnp.PyArray_DATA(array)


cdef inline Job job_for_rows(cnp.ndarray out, size_t length) noexcept:
    return new_job(cnp.PyArray_DATA(out), cnp.PyArray_SIZE(out) // length, length * sizeof(int64_t))


cdef inline size_t start_rows(const Job *job) noexcept nogil:
    """Return how many rows the next block has, and set them to zero."""
    cdef size_t n = min(job.remaining, min(BLOCK, 1 + PARTS_PER_BLOCK * sizeof(int64_t) // job.itemsize))
    memset(job.out, 0, n * job.itemsize)
    return n


cdef void normalise_rows(double *values, size_t rows, size_t length) noexcept nogil:
    cdef double total, factor
    cdef size_t j
    for _ in range(rows):
        total = 0
        for j in range(length):
            total += values[j]
        factor = 1 / total
        for j in range(length):
            values[j] *= factor
        values += length


cdef object dirichlet(Driver driver, object alpha, object size, CachedNormal *legacy):
    cdef cnp.ndarray alphas = parameter_array(alpha, NOT_NEGATIVE if legacy == NULL else POSITIVE)
    if alphas is None or cnp.PyArray_NDIM(alphas) != 1 or cnp.PyArray_SIZE(alphas) == 0:
        return None
    cdef size_t length = cnp.PyArray_SIZE(alphas)
    cdef const double *shapes = doubles_of(alphas)
    cdef double smallest = shapes[0]
    cdef double largest = shapes[0]
    cdef size_t j
    for j in range(length):
        smallest = min(smallest, shapes[j])
        largest = max(largest, shapes[j])
    cdef cnp.ndarray out = new_rows(size, length, cnp.NPY_DOUBLE) if largest >= MIN_LARGEST_ALPHA else None
    if out is None:
        return None

    cdef Job job = job_for(out)
    job.legacy = legacy
    if smallest == largest:
        job.parameters[0].value = largest
    else:
        broadcast_parameter(&job.parameters[0], alphas, out)
    driver.run(method_named("standard_gamma").block, &job)
    cdef double *values = <double *>cnp.PyArray_DATA(out)
    with nogil:
        normalise_rows(values, job.done // length, length)
    return out


# The context of a multinomial job, whose parameters are the number of trials and the number of the row of `pvals`.
cdef struct Categories:
    const double *pvals
    size_t length
    Chance *chances  # of each category, given that a trial falls in none before it
    int64_t row  # that `chances` are for
    size_t known  # how many of them have been computed; few trials may never reach the rest
    double remaining  # the probability of the categories after those


cdef void compute_more_chances(Categories *categories) noexcept nogil:
    """Rounding may leave a category more than all that remains. NumPy then draws as for a chance of 1."""
    cdef const double *pvals = categories.pvals + categories.row * categories.length
    cdef size_t stop = min(categories.known + CHANCES_AT_ONCE, categories.length - 1)
    cdef double remaining = categories.remaining
    cdef size_t j
    for j in range(categories.known, stop):
        categories.chances[j] = chance_of(pvals[j] / remaining if pvals[j] < remaining else 1, GENERATOR)
        remaining -= pvals[j]
    categories.known = stop
    categories.remaining = remaining


cdef size_t multinomial_block(const Source *source, Job *job) noexcept nogil:
    cdef uint64_t memory[BLOCK + 8]  # 8 spare for alignment
    cdef Categories *categories = <Categories *>job.context
    cdef size_t last = categories.length - 1
    cdef size_t n = start_rows(job)
    cdef const double *trials = column(job, 0, n)
    cdef const double *rows = column(job, 1, n)
    cdef int64_t *counts = <int64_t *>job.out
    cdef int64_t left
    cdef size_t certain = 0
    cdef size_t i, j
    cdef Reader reader
    open_reader(&reader, source, cache_aligned(memory), 0)
    for i in range(n):
        certain += draws_a_word(categories, trials[i], rows[i])
    for i in range(n):
        if rows[i] != categories.row:
            categories.row = <int64_t>rows[i]
            categories.known = 0
            categories.remaining = 1
        draw_ahead(&reader, certain)
        certain -= draws_a_word(categories, trials[i], rows[i])
        left = <int64_t>trials[i]
        j = 0
        while left > 0 and j < last:
            if j == categories.known:
                compute_more_chances(categories)
            counts[j] = read_binomial_of(&reader, left, &categories.chances[j])
            left -= counts[j]
            j += 1
        counts[last] = left
        counts += categories.length
    return n


cdef inline bint draws_a_word(const Categories *categories, double trials, double row) noexcept nogil:
    return trials > 0 and categories.length > 1 and categories.pvals[<size_t>row * categories.length] > 0


cdef bint has_room_for_the_last(cnp.ndarray pvals, size_t length) noexcept:
    """Return whether, in every row, NumPy is sure to accept the sum of all but the last probability."""
    cdef const double *values = doubles_of(pvals)
    cdef double total, error, term, new_total
    cdef size_t j
    for _ in range(cnp.PyArray_SIZE(pvals) // length):
        total = 0
        error = 0
        for j in range(length - 1):  # Kahan's compensated sum
            term = values[j] - error
            new_total = total + term
            error = (new_total - total) - term
            total = new_total
        if total > MAX_PARTIAL_SUM:
            return False
        values += length
    return True


cdef object multinomial(Driver driver, object n, object pvals, object size):
    cdef cnp.ndarray probabilities = parameter_array(pvals, PROBABILITY)
    if probabilities is None or cnp.PyArray_NDIM(probabilities) == 0 or cnp.PyArray_SIZE(probabilities) == 0:
        return None
    cdef size_t length = cnp.PyArray_DIM(probabilities, cnp.PyArray_NDIM(probabilities) - 1)
    if not has_room_for_the_last(probabilities, length):
        return None

    cdef cnp.ndarray trials, rows, places
    cdef Job job = new_job(NULL, 0, 0)
    count = integer_scalar(n)
    if count is not None and 0 <= count <= COUNT.high and cnp.PyArray_NDIM(probabilities) == 1:
        job.parameters[0].value = count
    else:
        trials = parameter_array(n, COUNT)
        if trials is None or not (size is None or type(size) in (int, tuple)):
            return None
        rows = np.arange(cnp.PyArray_SIZE(probabilities) // length, dtype=float)
        rows = rows.reshape((<object>probabilities).shape[:-1])
        places = broadcast_output(size, cnp.NPY_BOOL, [trials, rows])  # only its shape is used
        if places is None:
            return None
        size = (<object>places).shape
        trials = broadcast_parameter(&job.parameters[0], trials, places)
        rows = broadcast_parameter(&job.parameters[1], rows, places)
    cdef cnp.ndarray out = new_rows(size, length, cnp.NPY_INT64)
    if out is None:
        return None

    cdef cnp.ndarray room = np.empty(length * sizeof(Chance), np.uint8)
    cdef Chance *chances = <Chance *>cnp.PyArray_DATA(room)
    cdef Categories categories = Categories(doubles_of(probabilities), length, chances, row=0, known=0, remaining=1)
    job.out = cnp.PyArray_DATA(out)
    job.remaining = cnp.PyArray_SIZE(out) // length
    job.itemsize = length * sizeof(int64_t)
    job.context = &categories
    driver.run(multinomial_block, &job)
    return out


cdef size_t marginals_block(const Source *source, Job *job) noexcept nogil:
    """The parameters are the sizes of the sample and of the urn, and the context is the items of each colour.

    Of a sample that is over half the urn, the items left behind are counted instead.
    """
    cdef const double *colours = <const double *>job.context
    cdef double sample = job.parameters[0].value
    cdef double total = job.parameters[1].value
    cdef bint counts_the_rest = 2 * sample > total
    cdef size_t length = job.itemsize // sizeof(int64_t)
    cdef size_t n = start_rows(job)
    cdef int64_t *counts = <int64_t *>job.out
    cdef double left, others
    cdef size_t j
    cdef Reader reader
    open_reader(&reader, source, NULL, 0)
    for _ in range(n):
        left = total - sample if counts_the_rest else sample
        others = total
        j = 0
        while left > 0 and j < length - 1:
            others -= colours[j]
            counts[j] = read_hypergeometric_of(&reader, colours[j], others, left)
            left -= counts[j]
            j += 1
        counts[length - 1] = <int64_t>left
        if counts_the_rest:
            for j in range(length):
                counts[j] = <int64_t>colours[j] - counts[j]
        counts += length
    return n


cdef object multivariate_hypergeometric(Driver driver, object colors, object nsample, object size):
    cdef cnp.ndarray colours = parameter_array(colors, COUNT)
    sample = integer_scalar(nsample)
    if colours is None or cnp.PyArray_NDIM(colours) != 1 or sample is None or np.asarray(colors).dtype == bool:
        return None
    cdef size_t length = cnp.PyArray_SIZE(colours)
    cdef double total = 0
    cdef size_t j
    for j in range(length):
        total += doubles_of(colours)[j]
    if length == 0 or not 0 <= sample <= total <= MAX_OF_A_COLOUR:
        return None
    cdef cnp.ndarray out = new_rows(size, length, cnp.NPY_INT64)
    if out is None:
        return None
    cdef Job job = job_for_rows(out, length)
    job.parameters[0].value = sample
    job.parameters[1].value = total
    job.context = cnp.PyArray_DATA(colours)
    driver.run(marginals_block, &job)
    return out
