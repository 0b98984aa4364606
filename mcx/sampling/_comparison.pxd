"""Von Neumann's way (1951) to get a chance of exp(-g) by comparing uniforms, with no call to exp."""
from mcx.engines.source cimport Source
from mcx.sampling._basic cimport next_unit


cdef inline bint survives(const Source *source, double g) noexcept nogil:
    """For g up to 1, the run g > u1 > u2 > ... has an even number of uniforms with that chance. Above 1, repeat."""
    cdef double last, uniform
    cdef bint even
    while g > 0:
        last, even = min(g, 1), True
        while True:
            uniform = next_unit(source)
            if uniform >= last:
                break
            last, even = uniform, not even
        if not even:
            return False
        g -= 1
    return True
