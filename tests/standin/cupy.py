"""A CuPy that wraps NumPy, and raises wherever the real one would fail or go wrong in silence.

It has only the names and parameters in its tables, which test_real_libraries.py holds against the real CuPy.
`argpartition` is left out on purpose, since the real one races. So is `bincount`, which takes kilobytes a bin.
"""

import operator
import weakref
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace

import numpy as np

from tests.standin import host

__version__ = "14.2.0"

# Parameters after * may only be passed by name.
FUNCTIONS = {
    "arange": "start stop * dtype",
    "argmax": "a",
    "argmin": "a",
    "argsort": "a * kind",
    "ascontiguousarray": "a dtype",
    "clip": "a a_min a_max",
    "concatenate": "tup",
    "count_nonzero": "a",
    "cumsum": "a * dtype out",
    "empty": "shape dtype",
    "flatnonzero": "a",
    "full": "shape fill_value dtype",
    "lexsort": "keys",
    "ones": "shape dtype",
    "searchsorted": "a v * side",
    "stack": "tup",
    "unique": "ar * return_inverse",
    "where": "condition x y",
    "zeros": "shape dtype",
}
UFUNCS = ["cbrt", "exp", "floor", "isfinite", "isinf", "isnan", "ldexp", "log", "maximum", "minimum", "sqrt"]
METHODS = {
    "all": "",
    "any": "",
    "astype": "dtype * copy",
    "copy": "",
    "max": "",
    "min": "",
    "nonzero": "",
    "reshape": "shape",
    "sort": "",
    "sum": "axis * axis dtype",
    "take": "indices",
    "view": "dtype",
}
WAITS = {"flatnonzero", "nonzero", "unique"}  # the size of their result depends on the data
CREATORS = {"arange", "empty", "full", "ones", "zeros"}


class OutOfMemoryError(MemoryError):
    pass


class Machine:
    """What the device has been asked to do, and the faults to play."""

    def reset(self):
        self.to_host, self.to_device, self.waits, self.launches = [], [], 0, 0  # the lists hold numbers of items
        self.available, self.allocations_left, self.reverse = True, float("inf"), False
        self.edit_source = lambda source: source
        self.allocator, self.free, self.pool_limit = _pool.malloc, 2**33, 0
        self.allocators_used = set()
        self.bytes_to_host = self.bytes_to_device = 0
        self.card, self.busy = 0, False
        self.ranges, self.launched = [], []  # the open NVTX ranges, and each launch's name after those around it
        self.stream, self.unfinished = Stream.null, set()  # the streams with work that nobody has waited for
        self.held, self.peak = [0], 0  # bytes; arrays from before the reset give theirs back to the old list


class Stream:
    """Any but `null` is non-blocking."""

    def __init__(self, ptr=1):
        self.ptr, self._before = ptr, []

    def __enter__(self):
        self._before.append(machine.stream)
        machine.stream = self

    def __exit__(self, *error):
        machine.stream = self._before.pop()

    def synchronize(self):
        machine.unfinished.discard(self)


Stream.null, Stream.ptds = Stream(0), Stream(2)


_pool = SimpleNamespace(
    malloc=object(),
    free_bytes=lambda: 0,
    used_bytes=lambda: 0,  # it keeps no account
    free_all_blocks=lambda: None,
    get_limit=lambda: machine.pool_limit,
)
machine = Machine()
machine.reset()


_counted = set()


def _free(held, key, size):
    _counted.discard(key)
    held[0] -= size


class ndarray:
    __array_ufunc__ = None
    __cuda_array_interface__ = None
    __hash__ = None

    def __init__(self, array):
        if array.dtype.kind not in "biuf":
            raise TypeError(f"unsupported dtype {array.dtype}")
        if machine.busy:
            raise RuntimeError("cudaErrorDevicesUnavailable: CUDA-capable device(s) is/are busy or unavailable")
        machine.allocations_left -= 1
        machine.allocators_used.add(machine.allocator)
        if machine.allocations_left < 0 or array.nbytes > getattr(machine.allocator, "capacity", np.inf):
            raise OutOfMemoryError(f"Out of memory allocating {array.nbytes} bytes")
        self._array, self._card = array, machine.card
        machine.unfinished.add(machine.stream)
        owner = array.base if isinstance(array.base, np.ndarray) else array
        if id(owner) not in _counted:
            _counted.add(id(owner))
            machine.held[0] += owner.nbytes
            machine.peak = max(machine.peak, machine.held[0])
            weakref.finalize(owner, _free, machine.held, id(owner), owner.nbytes)

    def __dlpack__(self, **options):
        return self._array.__dlpack__(**options)

    def __dlpack_device__(self):
        return self._array.__dlpack_device__()

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`")

    def __iter__(self):
        raise TypeError("a Python loop over a device array waits for the device once per item")

    device = property(lambda self: SimpleNamespace(id=self._card))
    dtype = property(lambda self: self._array.dtype)
    T = property(lambda self: wrap(self._array.T))
    shape = property(lambda self: self._array.shape)
    size = property(lambda self: self._array.size)

    def __len__(self):
        return len(self._array)

    def set(self, arr, stream=None):
        machine.to_device.append(arr.size)
        machine.bytes_to_device += arr.nbytes
        _copy(unwrap(self), arr)

    def get(self, stream=None, out=None):
        machine.waits += 1
        machine.to_host.append(self._array.size)
        machine.bytes_to_host += self._array.nbytes
        return self._array.copy() if out is None else _copy(out, self._array)

    def tolist(self):
        return self.get().tolist()

    def __getitem__(self, index):
        return wrap(unwrap(self)[self._index(index)])

    def __setitem__(self, index, value):
        index, value = self._index(index), unwrap(value)
        self._array[index] = value
        if np.ndim(value) and not np.array_equal(self._array[index], value.astype(self.dtype), equal_nan=True):
            raise IndexError("repeated indices with different values have no defined winner")

    def _index(self, index):
        parts = tuple(part if isinstance(part, slice) else unwrap(part) for part in np.index_exp[index])
        for part, size in zip((part for part in parts if part is not None), self.shape):
            if isinstance(part, np.ndarray):
                machine.waits += part.dtype == bool
                _check_range(part, size)
        return parts


def _copy(target, source):
    if (target.dtype, target.shape) != (source.dtype, source.shape) or not target.flags.c_contiguous:
        raise TypeError("a copy between the host and the device takes arrays of one type and shape")
    target[...] = source
    return target


def wrap(result):
    if isinstance(result, tuple):
        return tuple(map(wrap, result))
    return None if result is None else ndarray(np.asarray(result))  # a scalar result stays a 0-d array


def unwrap(value):
    if isinstance(value, np.ndarray | list | range):
        raise TypeError(f"Unsupported type {type(value)}: a host array met device code")
    if isinstance(value, ndarray) and value._card != machine.card:
        raise ValueError(f"an array of card {value._card} met code on card {machine.card}")
    return value._array if isinstance(value, ndarray) else value


def _check_range(indices, size):
    if indices.dtype != bool and indices.size and (indices.min() < 0 or indices.max() >= size):
        raise IndexError("an index array is out of range, which CuPy would wrap around in silence")


def _checked(name, parameters, function):
    by_position, _, by_name = (part.split() for part in parameters.partition("*"))

    def call(*args, **kwargs):
        if len(args) > len(by_position) or not set(kwargs) <= set(by_name):
            raise TypeError(f"the stand-in knows {name} only as ({parameters})")
        if kwargs.get("kind") not in (None, "stable"):
            raise ValueError("kind can only be None or 'stable'")
        if name in ("concatenate", "stack"):
            arrays, args = args[0], [[unwrap(array) for array in args[0]]]
        else:
            arrays, args = (args if name == "searchsorted" else args[:1]), [unwrap(arg) for arg in args]
        if name not in CREATORS and name not in UFUNCS and not all(isinstance(a, ndarray) for a in arrays):
            raise TypeError(f"{name} takes device arrays")
        if name == "take":
            _check_range(args[1], args[0].size)
        machine.waits += name in WAITS
        with np.errstate(all="ignore"):
            result = function(*args, **{key: unwrap(value) for key, value in kwargs.items()})
        if name == "empty":
            result.reshape(-1).view(np.uint8)[...] = 0xA5
        return wrap(result)

    return call


def _operator(function, reflected=False):
    def apply(self, *others):
        operands = list(map(unwrap, [self, *others]))
        with np.errstate(all="ignore"):
            result = function(*operands[:: -1 if reflected else 1])
        return self if result is self._array else wrap(result)

    return apply


def _scalar(convert):
    def apply(self):
        machine.waits += 1
        return convert(self._array.item())

    return apply


for _name, _parameters in FUNCTIONS.items():
    globals()[_name] = _checked(_name, _parameters, getattr(np, _name))
for _name in UFUNCS:
    globals()[_name] = _checked(_name, "x y * out", getattr(np, _name))
for _name, _parameters in METHODS.items():
    setattr(ndarray, _name, _checked(_name, f"self {_parameters}", getattr(np.ndarray, _name)))
for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "and", "or", "xor", "lshift", "rshift"):
    setattr(ndarray, f"__{_name}__", _operator(getattr(operator, f"__{_name}__")))
    setattr(ndarray, f"__r{_name}__", _operator(getattr(operator, f"__{_name}__"), reflected=True))
    setattr(ndarray, f"__i{_name}__", _operator(getattr(operator, f"__i{_name}__")))
for _name in ("eq", "ne", "lt", "le", "gt", "ge", "neg", "invert", "abs"):
    setattr(ndarray, f"__{_name}__", _operator(getattr(operator, f"__{_name}__")))
for _convert in (bool, int, float):
    setattr(ndarray, f"__{_convert.__name__}__", _scalar(_convert))


def asarray(a):
    if isinstance(a, ndarray):
        return a if a._card == machine.card else ndarray(a._array.copy())
    machine.to_device.append(np.size(a))
    machine.bytes_to_device += np.asarray(a).nbytes
    return ndarray(np.array(a))


def from_dlpack(array):
    return ndarray(np.from_dlpack(array))


def is_available():
    return machine.available


class RawModule:
    def __init__(self, code=None, *, options=()):
        self._code = code

    def get_function(self, name):
        def launch(grid, block, args):
            if not all(isinstance(part, tuple) for part in (grid, block, args)):
                raise TypeError("a launch takes three tuples")
            machine.launches += 1
            machine.launched.append((*machine.ranges, name))
            library = host.build(machine.edit_source(self._code))
            host.launch(library, name, grid, block, [unwrap(arg) for arg in args], machine.reverse)

        return launch


def get_default_memory_pool():
    return _pool


@contextmanager
def _setting(name, value):
    before = getattr(machine, name)
    setattr(machine, name, value)
    try:
        yield
    finally:
        setattr(machine, name, before)


cuda = SimpleNamespace(
    Device=partial(_setting, "card"),
    Stream=Stream,
    nvtx=SimpleNamespace(RangePush=lambda name: machine.ranges.append(name), RangePop=lambda: machine.ranges.pop()),
    get_current_stream=lambda: machine.stream,
    get_allocator=lambda: machine.allocator,
    using_allocator=partial(_setting, "allocator"),
    runtime=SimpleNamespace(
        deviceSynchronize=lambda: None,
        driverGetVersion=lambda: 0,
        getDevice=lambda: machine.card,
        getDeviceProperties=lambda device: {"name": b"CPU stand-in, not a GPU", "major": 0, "minor": 0},
        memGetInfo=lambda: (machine.free, 2**33),
        runtimeGetVersion=lambda: 0,
    ),
)
