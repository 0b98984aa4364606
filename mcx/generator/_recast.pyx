"""Changes an object's class in place, which Python refuses to do if a class is compiled."""
from cpython.object cimport PyObject, PyTypeObject


cdef extern from "Python.h":
    void Py_SET_TYPE(PyObject *instance, PyTypeObject *kind)


cdef dict kept = {}  # the object holds no reference to its class, so this does


def recast(instance, kind):
    """Make `instance` one of `kind`. One class must be the other's direct base, and the two must be laid out alike."""
    old = type(instance)
    is_related = isinstance(kind, type) and (old is kind or old.__base__ is kind or kind.__base__ is old)
    layout = ("__basicsize__", "__dictoffset__", "__weakrefoffset__")
    if not (is_related and all([getattr(old, name) == getattr(kind, name) for name in layout])):
        raise TypeError(f"an object of {old} cannot become one of {kind}")
    kept[id(kind)] = kind
    Py_SET_TYPE(<PyObject *>instance, <PyTypeObject *>kind)
