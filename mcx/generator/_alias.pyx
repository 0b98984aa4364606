"""What `patch` puts in the place of one of NumPy's functions."""
import pkgutil

from cpython.object cimport PyObject


cdef extern from "Python.h":
    """
    static void mcx_allow_vectorcall(PyObject *instance, void *slot) {
        Py_TYPE(instance)->tp_vectorcall_offset = (char *)slot - (char *)instance;
        Py_TYPE(instance)->tp_flags |= Py_TPFLAGS_HAVE_VECTORCALL;
    }
    """
    ctypedef PyObject *(*vectorcallfunc)(PyObject *, PyObject *const *, size_t, PyObject *) noexcept
    PyObject *PyObject_Vectorcall(PyObject *function, PyObject *const *args, size_t count, PyObject *names)
    void allow_vectorcall "mcx_allow_vectorcall" (object instance, void *slot)


def by_public_name(name):
    """Return a recipe for a pickle, which gives whatever stands under this name of NumPy's when it is opened."""
    return pkgutil.resolve_name, (f"numpy.random:{name}",)


cdef class Alias:
    """Calls our function, but equals NumPy's, and has its attributes.

    Numba and its like know a function by looking it up in a dict. So they find either of the two, whichever they were
    imported under. A call goes by PEP 590, without which a single draw would be slower than NumPy's.
    """

    cdef vectorcallfunc vectorcall
    cdef object ours
    cdef object numpys
    cdef dict __dict__
    cdef object __weakref__

    def __cinit__(self, ours, numpys):
        self.vectorcall = pass_on
        allow_vectorcall(self, &self.vectorcall)
        self.ours = ours
        self.numpys = numpys
        vars(self).update(__doc__=numpys.__doc__, __module__=numpys.__module__, __wrapped__=numpys)

    def __call__(self, *args, **kwargs):
        return self.ours(*args, **kwargs)

    def __getattr__(self, name):
        return getattr(self.numpys, name)

    def __eq__(self, other):
        return other is self or self.numpys == other

    def __hash__(self):
        return hash(self.numpys)

    def __repr__(self):
        return repr(self.numpys)

    def __reduce__(self):
        return self.numpys.__reduce__() if hasattr(self.numpys, "__self__") else by_public_name(self.__name__)


cdef PyObject *pass_on(PyObject *alias, PyObject *const *args, size_t count, PyObject *names) noexcept:
    return PyObject_Vectorcall(<PyObject *>(<Alias>alias).ours, args, count, names)
