"""Run a formula's function on placeholders, and record what it does as a `Program`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gpucn.backends.fusion.operators import (
    ADD,
    ASSIGN,
    BREAK_UNLESS,
    END_LOOP,
    LOAD,
    LOOP,
    OPERATORS,
    STORE,
    TYPES,
    Operator,
)


class Parameter(NamedTuple):
    """The type of one argument. A formula is compiled once for each combination of these."""

    dtype: np.dtype[Any] | None  # None for an absent array, which stands for all ones
    is_array: bool


class Statement(NamedTuple):
    """`name = operator(*operands)`. An operand is the name of a value, or a constant as a NumPy scalar."""

    name: str  # empty if it gives no value
    type: str
    operator: Operator
    operands: tuple[str | np.generic, ...]


@dataclass(eq=False)
class Program:
    """What a formula does to item `k` of its columns, as a list of statements."""

    name: str
    inputs: dict[str, Parameter] = field(default_factory=dict)  # without the absent arrays
    statements: list[Statement] = field(default_factory=list)
    outputs: list[tuple[str | np.generic, str]] = field(default_factory=list)  # each value, and its dtype
    added_types: list[str] = field(default_factory=list)  # of each `add_at`
    added_at: list[str | np.generic] = field(default_factory=list)  # the index of each
    written: set[str] = field(default_factory=set)  # the inputs that `put` changes

    @property
    def sum_type(self) -> str:
        """The sums of a scatter are integers if all its terms are."""
        return "float64" if "float64" in self.added_types else "int64"

    def while_loop(self, condition: Callable[..., Any], body: Callable[..., Any], state: tuple[Any, ...]) -> Any:
        variables = tuple(self._copy(term, term.type) for term in map(self.as_term, state))
        self._emit(LOOP)
        self._emit(BREAK_UNLESS, condition(*variables).value)
        # Copied first, since one new value may be another's old one.
        updates = [
            self._copy(self.as_term(new), old.type) for new, old in zip(body(*variables), variables, strict=True)
        ]
        for variable, update in zip(variables, updates):
            self._emit(ASSIGN, variable.value, update.value)
        self._emit(END_LOOP)
        return variables

    def add_at(self, index: Any, value: Any) -> None:
        term = self.as_term(value)
        term = self.cast(term, "float64" if term.type == "float64" else "int64")
        self.added_at.append(self.as_term(index).value)
        self._emit(ADD, str(len(self.added_types)), self.added_at[-1], term.value)
        self.added_types.append(term.type)

    def apply(self, name: str, *operands: Any) -> "Term":
        """Record an operator of the table."""
        operator = OPERATORS[name]
        terms = [self.as_term(operand) for operand in operands]
        condition = [terms.pop(0)] if name == "where" else []  # it keeps its type
        common = max([operator.narrowest, *(term.type for term in terms)], key=TYPES.index)
        if TYPES.index(common) > TYPES.index(operator.widest):
            raise TypeError(f"in a formula, the operator {name!r} takes no {common}")
        terms = condition + [self.cast(term, common) for term in terms]
        return self._record(operator.result or common, operator, *(term.value for term in terms))

    def cast(self, term: "Term", type: str) -> "Term":
        if term.type == type:
            return term
        if isinstance(term.value, np.generic):
            return Term(self, term.value.astype(type), type)
        return self._record(type, OPERATORS[type], term.value)

    def load(self, array: Any, index: "Term") -> "Term":
        """Record reading an item of the input that `array` names, or of all ones for None."""
        if array is None:
            return self.as_term(1.0)
        dtype = self.inputs[array].dtype
        assert dtype is not None
        return self.widen(self._record(_widened(dtype), LOAD, array, index.value).value, dtype)

    def store(self, array: Any, index: "Term", value: Any) -> None:
        self.written.add(array)
        self._emit(STORE, array, index.value, self.as_term(value).value)

    def widen(self, value: str | np.generic, dtype: np.dtype[Any]) -> "Term":
        """A value that has this dtype, as one of the `TYPES`."""
        return self.cast(Term(self, value, dtype.name), _widened(dtype))

    def as_term(self, value: Any) -> "Term":
        if isinstance(value, Term):
            return value
        constant: Any = np.array(value)[()]
        return self.widen(constant, constant.dtype)

    def _copy(self, term: "Term", type: str) -> "Term":
        return self._record(type, OPERATORS[type], term.value)

    def _emit(self, operator: Operator, *operands: str | np.generic) -> None:
        self.statements.append(Statement("", "", operator, operands))

    def _record(self, type: str, operator: Operator, *operands: str | np.generic) -> "Term":
        self.statements.append(Statement(f"t{len(self.statements)}", type, operator, operands))
        return Term(self, self.statements[-1].name, type)


class Term:
    """The placeholder for a number in a formula. Arithmetic on it adds statements to its program."""

    __array_ufunc__ = None  # makes a NumPy scalar on the left leave the operation to us

    def __init__(self, program: Program, value: str | np.generic, type: str) -> None:
        self.program = program
        self.value = value
        self.type = type

    def __pow__(self, exponent: Any) -> "Term":
        is_square = isinstance(exponent, int) and exponent == 2  # exact, quick, and an integer stays one
        return self.program.apply("mul", self, self) if is_square else self.program.apply("pow", self, exponent)

    def __invert__(self) -> "Term":
        return self.program.apply("xor", self, True if self.type == "bool" else -1)

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch; use `where`")


class ArrayName(str):
    """The placeholder for an array that a formula reads by `take`."""

    program: Program


def _method(name: str, reflected: bool) -> Callable[..., Term]:
    def method(self: Term, *other: Any) -> Term:
        return self.program.apply(name, *other, self) if reflected else self.program.apply(name, self, *other)

    return method


for _name in OPERATORS:  # those that Python's integers have as special methods
    for _special, _reflected in ((f"__{_name}__", False), (f"__r{_name}__", True)):
        if hasattr(int, _special) and _special not in vars(Term):
            setattr(Term, _special, _method(_name, _reflected))


def trace(function: Callable[..., Any], parameters: tuple[Parameter, ...], dtypes: tuple[str, ...]) -> Program:
    """Run `function` on placeholders for arguments of these types, and give the record."""
    program = Program(f"{function.__module__.rpartition('.')[2].strip('_')}_{function.__name__.strip('_<>')}")
    args: list[Any] = []
    for number, parameter in enumerate(parameters):
        name = None if parameter.dtype is None else f"in{number}"
        if name is not None:
            program.inputs[name] = parameter
        if number < function.__code__.co_posonlyargcount:
            args.append(program.load(name, Term(program, "k", "uint64")))
        elif name is None or parameter.dtype is None:
            args.append(None)
        elif parameter.is_array:
            args.append(ArrayName(name))
            args[-1].program = program
        else:
            args.append(program.widen(name, parameter.dtype))
    results = function(*args)
    results = () if results is None else results if isinstance(results, tuple) else (results,)
    for result, dtype in zip(results, dtypes, strict=True):
        program.outputs.append((program.as_term(result).value, dtype))
    return program


def _widened(dtype: np.dtype[Any]) -> str:
    if dtype.name in TYPES:
        return dtype.name
    return "float64" if dtype.kind == "f" else "int64"
