"""What `patch` puts in the place of NumPy's classes. A program should not be able to tell them apart.

They keep NumPy's engines, and pickle as NumPy's own objects do, so that what a program saves opens without mcx.
"""

import abc
import copyreg
from typing import Any

from numpy.random import _generator, mtrand  # whose names `patch` leaves as they are

from mcx.generator._alias import by_public_name
from mcx.generator._attempt import add_plain_class
from mcx.generator._generator import Generator as OurGenerator
from mcx.generator._random_state import RandomState as OurRandomState

PICKLING = ("__reduce__", "__getstate__", "__setstate__")


class StandInClass(abc.ABCMeta):
    """The metaclass by which NumPy's own generators count as instances. A subclass may still have abstract bases."""

    def __instancecheck__(cls, instance: Any) -> bool:
        return type.__instancecheck__(ORIGINALS.get(cls, cls), instance)

    def __subclasscheck__(cls, subclass: type) -> bool:
        return type.__subclasscheck__(ORIGINALS.get(cls, cls), subclass)


def _stand_in_class(ours: Any, numpys: Any) -> type:
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        # A subclass that was made before the patch calls this too, if it names its base.
        (ours if isinstance(self, ours) else numpys).__init__(self, *args, **kwargs)

    namespace = {name: getattr(numpys, name) for name in PICKLING}
    namespace |= {"__init__": __init__, "__slots__": (), "__doc__": numpys.__doc__, "__module__": __name__}
    return StandInClass(numpys.__name__, (ours,), namespace)


Generator = _stand_in_class(OurGenerator, _generator.Generator)
RandomState = _stand_in_class(OurRandomState, mtrand.RandomState)
ORIGINALS: dict[type, type] = {Generator: _generator.Generator, RandomState: mtrand.RandomState}


def _reduce_class(kind: type) -> Any:
    return by_public_name(kind.__name__) if kind in ORIGINALS else kind.__qualname__


copyreg.pickle(StandInClass, _reduce_class)


class GlobalClass(type):
    """The metaclass by which the global generator's class equals the stand-in, which SciPy's tests expect."""

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is RandomState

    __hash__ = type.__hash__  # so that it is quick, and a table keeps the two apart


# The global generator must stay the one object that it is: SciPy's distributions hold it, it holds the cached normal
# number, and `set_bit_generator` changes it. So it gets a class with our methods, and with no fields of its own.
# Our `seed` is no faster, and `np.random.seed` does more than the method of that name.
FAST_METHODS = {name: method for name, method in vars(OurRandomState).items() if name[0] != "_" and name != "seed"}
GlobalRandomState = GlobalClass("RandomState", (mtrand.RandomState,), FAST_METHODS | {"__slots__": ()})

for _kind in (Generator, RandomState, GlobalRandomState):
    add_plain_class(_kind)


def default_rng(seed: Any = None) -> Any:
    """Return what NumPy's function does, but as our class if the generator is a new one."""
    made = _generator.default_rng(seed)
    return made if made is seed else Generator(made.bit_generator)
