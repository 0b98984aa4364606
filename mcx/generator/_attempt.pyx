"""The way from a method of `Generator` or `RandomState` to its fast path, past the self-check."""
from numpy.random import mtrand

from mcx.generator import _distributions, _selfcheck  # no-cython-lint: importing the first fills the registry

from mcx.generator._method cimport draw, method_named

# Looked up once, to spare small calls the time.
cdef dict verdicts = _selfcheck.verdicts
cdef object GLOBAL = mtrand._rand  # which has no driver of its own

# The classes that are known to override no method of ours. Some of NumPy's methods call others, and a subclass's must
# then be called.
cdef set plain_classes = set()

cdef list last_borrowed = [None]  # a list, since threads may replace its item at the same time


cdef Driver borrowed_driver(generator):
    """Return a driver for a generator that NumPy's constructor made, such as its global one. Its engine may change."""
    engine = generator._bit_generator
    cdef Driver driver = last_borrowed[0]
    if driver is None or driver.engine is not engine:
        driver = Driver(engine)
        last_borrowed[0] = driver
    return driver


cdef Driver checked_driver(generator, str name):
    """Return the generator's driver, or None if this method's fast path disagrees with the installed NumPy."""
    cdef Driver driver = None if generator is GLOBAL else getattr(generator, "_driver", None)
    if driver is None:
        driver = borrowed_driver(generator)
    if verdicts.get(name) is True or driver.unchecked or _selfcheck.agrees(name):
        return driver
    return None


cpdef add_plain_class(kind):
    plain_classes.add(kind)


cdef bint is_plain(generator) except -1:
    return type(generator) in plain_classes


cdef object attempt(generator, str name, size, a=None, b=None, c=None):
    """Return the values of a registered distribution, or None, with nothing drawn, if the call is one for NumPy."""
    cdef Driver driver = checked_driver(generator, name)
    return None if driver is None else draw(driver, method_named(name), size, a, b, c)
