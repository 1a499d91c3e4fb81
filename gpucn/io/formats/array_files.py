"""NumPy, SciPy and MATLAB files, which hold a matrix or an array of edges."""

import io
import zipfile
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import scipy.io
import scipy.sparse as sp

from gpucn.base.errors import InputError, log, option, warn
from gpucn.io.adapters import arrays, matrices
from gpucn.io.options import ReadOptions
from gpucn.model import kinds
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import are_whole
from gpucn.model.matrices import to_sparse
from gpucn.model.records import Records

_USUAL_VARIABLES = ("A", "adj", "adjacency", "network", "W", "G", "Problem.A")
_EDGE_VARIABLES = ("edge_index", "edges", "edge_list", "edgelist")
_WEIGHT_VARIABLES = ("edge_weight", "edge_weights", "weight", "weights")


def read_npz(data: bytes, options: ReadOptions) -> Records:
    """A sparse matrix that SciPy saved, or the arrays that NumPy did. Pickles are refused."""
    try:
        stored = np.load(io.BytesIO(data), allow_pickle=False)
        if isinstance(stored, np.ndarray):
            return arrays.from_array(stored, options)
        if "format" not in stored:
            return _read_variables(dict(stored), options)
        kind = kinds.of(str(stored.get(kinds.MARK, "")))
        options = options.settled(kind)
        matrices.check_shape(tuple(stored["shape"].tolist()), options)
        matrix = sp.load_npz(io.BytesIO(data))
    except InputError:
        raise
    except MemoryError:
        raise InputError("the file declares an array that memory cannot hold") from None
    except Exception as error:  # NumPy, SciPy and zipfile raise many kinds on a damaged file
        raise InputError(f"not a valid NumPy or SciPy file, or cut short: {error}") from None
    return matrices.from_sparse(checked(matrix), options).of_kind(kind)


def write_npz(file: BinaryIO, data: GraphData) -> None:
    warn_of_lost_ids(data, "A SciPy matrix")
    packed = io.BytesIO()  # a zip file is written with seeks
    sp.save_npz(packed, to_sparse(data.as_given(), data.copies))
    with zipfile.ZipFile(packed, "a") as archive:  # SciPy's reader passes over further arrays
        for name, text in kinds.as_mark(data.kind).items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, np.array(text))
    file.write(packed.getbuffer())


def read_matlab(data: bytes, options: ReadOptions) -> Records:
    """The graph among the variables of a MAT-file."""
    try:
        contents = scipy.io.loadmat(io.BytesIO(data), spmatrix=False)
    except NotImplementedError:
        raise InputError("this is a MATLAB 7.3 file; save it again with save(..., '-v7')") from None
    except MemoryError:
        raise InputError("the file declares a matrix that memory cannot hold") from None
    except Exception as error:  # SciPy's reader raises many kinds on a damaged file
        raise InputError(f"not a valid MATLAB file, or cut short: {error}") from None
    variables = {}
    for name, value in contents.items():
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:  # a struct, as in SuiteSparse
            variables.update({f"{name}.{member}": value.flat[0][member] for member in value.dtype.names})
        else:
            variables[name] = value
    return _read_variables({name: value for name, value in variables.items() if not name.startswith("__")}, options)


def _read_variables(variables: dict[str, Any], options: ReadOptions) -> Records:
    """The graph among named arrays: the one that `weight` names, an `edge_index`, or the matrix."""
    options = options.following(variables)
    numeric = {name: value for name, value in variables.items() if _is_matrix(value)}
    edges = next((name for name in numeric if name.lower().rpartition(".")[2] in _EDGE_VARIABLES), None)
    large = [name for name, value in numeric.items() if min(value.shape) > 1] or list(numeric)
    square = [name for name in large if numeric[name].shape[0] == numeric[name].shape[1]]
    is_lone_list = len(large) == 1 and arrays.could_be_edges(numeric[large[0]]) and numeric[large[0]].max() > 1
    candidates = large if options.bipartite or is_lone_list else square
    if options.weight in numeric and options.weight in large:
        name = str(options.weight)
        options = replace(options, weight="auto")
    elif edges is not None and not any(name in square for name in _USUAL_VARIABLES) and 2 in numeric[edges].shape:
        return _read_edge_index(numeric[edges], variables, options)
    elif len(candidates) == 1:
        name = candidates[0]
    elif len(usual := [name for name in (*_USUAL_VARIABLES, edges) if name in (candidates or large)]) == 1:
        name = str(usual[0])
        log.info(
            "took the matrix %s out of %s; %s names another", name, ", ".join(candidates or large), option("weight")
        )
    elif candidates:
        kind = "matrices" if options.bipartite else "square matrices"
        raise InputError(f"there are several {kind} ({', '.join(candidates)}); name one by {option('weight')}")
    else:
        raise InputError(
            f"there is no square numeric matrix among the variables ({', '.join(variables) or 'none'}); "
            f"{option('weight')} names an array of edges, or with {option('bipartite', True)} a matrix of two sides"
        )
    matrix = numeric[name]
    return matrices.from_sparse(checked(matrix), options) if sp.issparse(matrix) else arrays.from_array(matrix, options)


def _read_edge_index(ends: Any, variables: dict[str, Any], options: ReadOptions) -> Records:
    """With the weights that PyG and others keep in a variable beside it."""
    rows = ends.T if ends.shape[0] == 2 else ends
    if sp.issparse(ends) or rows.dtype.kind not in "iuf" or (rows.dtype.kind == "f" and not are_whole(rows)):
        raise InputError("the ends of the edges must be whole numbers in a dense array")
    records = arrays.from_edge_rows(rows, replace(options, weight=None))
    names = _WEIGHT_VARIABLES if options.weight == "auto" else [options.weight]
    if (name := next((name for name in variables if name in names), None)) is None:
        options.refuse_columns("an array of edges without such a variable")
        return records
    w = np.ravel(variables[name])
    if w.dtype.kind not in "biuf" or len(w) != len(rows) or not np.isfinite(w).all():
        raise InputError(f"{name} must be a finite number for each of the {len(rows):,} edges")
    return replace(records, w=w.astype(np.float64))


def checked(matrix: sp.sparray) -> sp.sparray:
    """A sparse matrix from a file, with its indices checked, since SciPy's own routines trust them."""
    try:
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    except ValueError as error:
        raise InputError(f"the sparse matrix is corrupt: {error}") from None
    return matrix


def warn_of_lost_ids(data: GraphData, format: str) -> None:
    if not all(np.array_equal(ids, np.arange(len(ids))) for ids in data.copies.ids(data.nodes)):
        warn(f"{format} cannot hold node ids, so the nodes were numbered in node order; CSV and GraphML keep them")


def _is_matrix(value: object) -> bool:
    return len(getattr(value, "shape", ())) == 2 and getattr(value, "dtype", np.dtype(object)).kind in "biufc"
