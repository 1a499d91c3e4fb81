"""The overloads and the `Literal` choices agree with the code. `make lint` checks tests/typing_cases.py by mypy."""

import inspect
from typing import get_args, get_overloads

import pytest

import gpucn
from gpucn.base import choices
from gpucn.links.metrics import FORMS
from gpucn.sparsification.scores import SCORES
from gpucn.triangles.top import USUAL_SAMPLER

FUNCTIONS = [member for name in gpucn.__all__ if inspect.isfunction(member := getattr(gpucn, name))]


def options(function):
    """All but the inputs whose type decides the result's: the graph, and the pairs of `link_features`."""
    inputs = 2 if function.__name__ == "link_features" else 1
    parameters = list(inspect.signature(function).parameters.values())[inputs:]
    return [(p.name, p.kind, p.annotation, p.default is p.empty) for p in parameters]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_overloads_take_what_their_function_takes(function):
    overloads = get_overloads(function)
    assert overloads or "Any" not in str(inspect.signature(function).return_annotation).replace("str, typing.Any", "")
    assert [options(overload) for overload in overloads] == [options(function)] * len(overloads)


@pytest.mark.parametrize(
    ("choice", "table"), [(choices.Metric, FORMS), (choices.Score, SCORES), (choices.TriangleScore, USUAL_SAMPLER)]
)
def test_a_choice_lists_what_is_implemented(choice, table):
    assert get_args(choice) == tuple(table)
