"""cupyx.scipy.sparse, over SciPy."""

import scipy.sparse as sp

from tests.standin.cupy import cuda, machine, ndarray, unwrap, wrap


def issparse(x):
    return isinstance(x, _Sparse)


class _Sparse:
    def __init__(self, arg1, shape=None):
        if issparse(arg1):
            arg1 = arg1._matrix
        elif sp.issparse(arg1):
            machine.to_device.append(arg1.nnz)
        elif all(isinstance(part, ndarray) and len(part.shape) == 1 for part in arg1):
            arg1 = tuple(map(unwrap, arg1))
        else:
            raise ValueError("data, indices and indptr must be 1-D device arrays")
        self._matrix = getattr(sp, type(self).__name__)(arg1, shape=shape, copy=True)
        self._card = machine.card
        if self.dtype.kind in "iu":
            raise ValueError("Only bool, float32, float64, complex64 and complex128 are supported")

    dtype = property(lambda self: self._matrix.dtype)
    shape = property(lambda self: self._matrix.shape)
    format = property(lambda self: self._matrix.format)
    T = property(lambda self: _holding(self._matrix.T))
    has_canonical_format = property(lambda self: self._matrix.has_canonical_format)

    @property
    def data(self):
        with cuda.Device(self._card):
            return wrap(self._matrix.data)

    def get(self):
        machine.to_host.append(self._matrix.nnz)
        return self._matrix.copy()

    def astype(self, dtype):
        return _holding(self._matrix.astype(dtype))

    def tocoo(self):
        return _holding(self._matrix.tocoo())

    def tocsr(self):
        return _holding(self._matrix.tocsr())

    def sum_duplicates(self):
        self._matrix.sum_duplicates()


class coo_array(_Sparse):
    row = property(lambda self: wrap(self._matrix.row))
    col = property(lambda self: wrap(self._matrix.col))


class _Compressed(_Sparse):
    indptr = property(lambda self: wrap(self._matrix.indptr))
    indices = property(lambda self: wrap(self._matrix.indices))


class csc_array(_Compressed):
    pass


class csr_array(_Compressed):
    def __getitem__(self, rows):
        return _holding(self._matrix[unwrap(rows)])

    def __matmul__(self, other):
        return _holding(self._matrix @ other._matrix)

    def __add__(self, other):
        return _holding(self._matrix + other._matrix)

    def multiply(self, other):
        product = sp.csr_array(self._matrix.multiply(other._matrix))
        product.eliminate_zeros()
        return _holding(product)


def _holding(matrix):
    result = object.__new__(globals()[type(matrix).__name__])
    result._matrix, result._card = matrix, machine.card
    return result
