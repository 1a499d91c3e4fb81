import io
import json
import os
import re
import shlex
import subprocess
import sys
from typing import get_args

import numpy as np
import pandas as pd
import pytest
import typer

import gpucn
from gpucn.base import choices
from gpucn.cli import app, paths
from gpucn.sparsification.methods import METHODS
from tests.commands import SMALL, run
from tests.helpers import clique, dense_error, labels, triples


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True, env=os.environ | environment)


@pytest.fixture
def clique_file(tmp_path):
    gpucn.Graph(clique(30)).write(tmp_path / "clique.csv")
    return tmp_path / "clique.csv"


def test_the_main_job(tmp_path):
    flights, output = gpucn.datasets.path("flights"), tmp_path / "small.csv"
    done = python("-m", "gpucn", "sparsify", flights, "--keep", 0.5, "--seed", 0, "-o", output)
    frame = pd.read_csv(output)
    assert (list(frame), len(frame), done.stdout) == (["source", "target", "weight"], 1341, "")
    assert labels(gpucn.Graph(frame).to_scipy()) == [0] * 276
    error = dense_error(gpucn.read(flights).to_scipy(), gpucn.Graph(frame).to_scipy())
    assert error < 0.5
    for fact in ("276 nodes", "2,682 edges", "1,341 edges", "mean degree 9.7", "time", f"spectral error  {error:.3f}"):
        assert fact in done.stderr


def test_sparsify_and_error_agree_with_the_api(clique_file, tmp_path):
    output = tmp_path / "small.mtx"
    result = run("sparsify", clique_file, "--degree", 10, "--seed", 4, "--check", "--threads", 1, "-o", output)
    small = gpucn.sparsify(clique_file, degree=10, rng=4)
    assert triples(gpucn.read(output)) == triples(small)
    error = dense_error(clique(30), small.to_scipy())
    assert f"spectral error  {error:.3f}" in result.stderr
    facts = json.loads(run("error", clique_file, output, "--json", "--unweighted").stdout)
    assert (facts["error"], facts["converged"]) == (pytest.approx(error), True)
    assert f"{error:.4g}" in run("error", clique_file, "-", stdin=output.read_text()).stdout


def test_results_go_to_standard_output():
    assert run("count", "-", stdin=SMALL).stdout == 'source,target,count\n"a","b",1\n"a","c",1\n"b","c",1\n"c","d",0\n'
    result = run("sparsify", "-", "--edges", 3, "-q", "--no-check", stdin=SMALL)
    assert len(result.stdout.splitlines()) == 4
    assert re.fullmatch(r"warning: the mean degree kept is 1.5.*--check\n", result.stderr)
    checked = run("sparsify", "-", "--edges", 3, "-q", "--check", stdin=SMALL)
    assert re.fullmatch(r"spectral error .*\n", checked.stderr)
    by_default = run("sparsify", "-", "--edges", 3, stdin=SMALL).stderr
    assert (bool(re.search(r"\nspectral error  \d", by_default)), "may be near" in by_default) == (True, False)
    facts = json.loads(run("stats", "-", "--json", stdin=SMALL).stdout)
    assert (facts["nodes"], facts["edges"], facts["triangles"], facts["alpha"]) == (4, 4, 1, 0.75)
    assert re.search(r"triangles +1   up to 1 on one edge\n", run("stats", "-", stdin=SMALL).stdout)
    assert run("count", "-", stdin="").stdout == "source,target,count\n"


@pytest.mark.parametrize(
    ("flags", "function", "keywords"),
    [
        ("--max-error 0.6 --score cn", gpucn.sparsify, {"max_error": 0.6, "score": "cn"}),
        ("--epsilon 0.9 --delta 0.5", gpucn.sample_edges, {"epsilon": 0.9, "delta": 0.5}),
        ("--draws 900 --score cna --probes 5", gpucn.sample_edges, {"draws": 900, "score": "cna", "probes": 5}),
        ("--method coins --keep 0.6", gpucn.sample_edges, {"keep": 0.6, "scheme": "coins"}),
    ],
)
def test_each_method_is_its_function(clique_file, flags, function, keywords):
    written = io.StringIO(run("sparsify", clique_file, "--seed", 1, *flags.split()).stdout)
    assert triples(gpucn.read(written)) == triples(function(clique_file, rng=1, **keywords))


def test_resistance(save):
    assert run("resistance", "-", stdin="a b 4\n").stdout == 'source,target,resistance\n"a","b",0.25\n'
    result = run("resistance", "-", "--pairs", save("c,a\nc,x\n"), stdin="a b\nb c\nx y\n")
    assert result.stdout.split() == ["source,target,resistance", '"c","a",2', '"c","x",inf']


def test_reading_flags():
    flags = ("--sep", ":", "--header", "yes", "--source", "x", "--target", "2", "--weight", "n", "--merge", "sum")
    assert run("sparsify", "-", "--keep", 1, *flags, "--no-directed", stdin="n:x:y\n2:5:6\n3:6:5\n").stdout.endswith(
        "\n5,6,5\n"
    )


@pytest.mark.parametrize(
    ("content", "arguments", "status", "message"),
    [
        ("0 1\n1\n1 2\n", "--keep 1", 1, "line 2.*--sep"),
        ("0 1 x\n1 2 3\n", "--keep 1", 1, "line 1.*--unweighted"),
        ("0 1 -1\n1 2 3\n", "--keep 1", 1, "negative weights.*--unweighted"),
        (SMALL, "--edges 1", 1, "--edges 3 or --keep 0.75.*--allow-disconnected"),
        (SMALL, "--keep 1 --weight w", 1, "--weight w names no column"),
        (SMALL, "", 2, "exactly one of --keep, --edges, --degree"),
        (SMALL, "--epsilon 0.5 --method balanced", 2, "--epsilon does not go with --method balanced"),
        (SMALL, "--epsilon 0.5 --score probed", 2, "--score probed bounds nothing"),
        ("1,2,3\n4,5\n1,2,3,4,5\n6,7,8,9\n", "--keep 1", 1, "--hypergraph"),
        (SMALL, "--keep 20", 2, "--keep 0.2"),
        (SMALL, "--keep 140%", 2, "140% must be above 0% and at most 100%"),
        (SMALL, "out.csv --keep 1", 2, "unexpected extra argument out.csv\n"),
        (SMALL, "--keep lots", 2, "--keep"),
        (SMALL, "--keep 1 --seed -1", 2, "--seed -1"),
        (SMALL, "--keep 1 --threads 0", 2, "--threads 0"),
        (SMALL, "--keep 1 --merge first", 2, "--merge first"),
        (SMALL, "--keep 1 --format doc", 2, "--format doc"),
        (SMALL, "--keep 1 --header maybe", 2, "--header maybe"),
        (SMALL, "--keep 1 --sep ab", 2, "--sep ab"),
        (SMALL, "--keep 1 --device tpu", 2, "--device tpu"),
        (SMALL, "--keep 1 --weight w --unweighted", 2, "not both"),
    ],
)
def test_errors_name_flags_and_leave_the_output_alone(save, content, arguments, status, message):
    path, output = save(content), save("old", "small.csv")
    result = run("sparsify", path, *arguments.split(), "-o", output)
    assert result.exit_code == status
    assert re.search(message, result.stderr)
    assert (output.read_text(), len(list(path.parent.iterdir()))) == ("old", 2)


def test_a_bad_output_is_refused_before_the_input_is_read(tmp_path):
    result = run("sparsify", tmp_path / "missing.txt", "--keep", 1, "-o", tmp_path / "no" / "small.csv")
    assert (result.exit_code, "cannot write" in result.stderr) == (1, True)


def test_demo_ranks_the_methods():
    table = re.findall(r"^([a-z -]+?) +([\d,]+) +\d+ +[\d.]+ +([\d.]+)$", run("demo").stdout, re.MULTILINE)
    assert [name for name, _, _ in table] == ["uniform draws", "common-neighbour draws", "sparsify"]
    sizes = [int(edges.replace(",", "")) for _, edges, _ in table]
    assert max(sizes) < 1.02 * min(sizes)
    uniform, counts, balanced = (float(error) for _, _, error in table)
    assert uniform > counts > 1.5 * balanced


def test_help_loads_no_numerical_library():
    for arguments in (["--help"], ["sparsify", "--help"], ["--version"]):
        done = python("-X", "importtime", "-m", "gpucn", *arguments)
        assert "gpucn" in done.stdout
        assert not re.search(r"\| +(numpy|scipy|pandas|numba|pyarrow|cupy)$", done.stderr, re.MULTILINE)


@pytest.mark.slow
def test_only_the_first_run_says_that_it_is_compiling(save, tmp_path):
    runs = [python("-m", "gpucn", "count", save(SMALL), NUMBA_CACHE_DIR=str(tmp_path / "cache")) for _ in range(2)]
    assert [done.stderr.count("compiling") for done in runs] == [1, 0]


@pytest.mark.parametrize(
    "command",
    [
        ["sparsify", "--keep", 0.5],
        ["sparsify", "--draws", 50],
        ["pairs", "--samples", 50],
        ["triangles", "--samples", 20],
        ["resistance"],
    ],
)
def test_a_random_command_prints_a_seed_that_repeats_it(command):
    clique = "".join(f"{u} {v} {u + v}\n" for u in range(20) for v in range(u))
    first = run(*command, "-", stdin=clique)
    (seed,) = re.findall(r"^seed +(\d+)$", first.stderr, re.MULTILINE)
    assert run(*command, "-", "--seed", seed, stdin=clique).stdout == first.stdout


def test_stats_credits_curvature_only_with_its_own_bound():
    assert "by edges over nodes" in run("stats", "-", stdin="0 1\n1 2\n2 3\n3 0\n").stdout
    assert "by curvature" in run("stats", "-", stdin="".join(f"{u} {v}\n" for u in range(9) for v in range(u))).stdout


def test_a_search_prints_the_error_that_it_measured(tmp_path):
    clique = "".join(f"{u} {v}\n" for u in range(30) for v in range(u))
    said = run("sparsify", "-", "--max-error", 0.6, "-o", tmp_path / "small.csv", stdin=clique).stderr
    measured = gpucn.spectral_error(1 - np.eye(30), tmp_path / "small.csv")
    assert f"spectral error  {measured:.3f}" in said


@pytest.mark.parametrize(
    "words",
    [
        "count in.csv -o in.csv",
        "sparsify in.csv --keep 0.8 -o ./parts/../in.csv",
        "backbone in.csv --keep 0.8 -o link.csv",
        "reduce in.csv --terminals nodes.csv -o nodes.csv",
        "predict in.csv --pairs parts/a.csv -o parts/a.csv",
        "coarsen in.csv --keep 0.5 --groups in.csv",
        "sparsify parts --keep 0.8 -o parts/b.csv",
        "sparsify parts --keep 0.8 -o in.csv",  # a part links to it
        "compare in.csv parts --plot parts/picture.png",
    ],
)
def test_no_output_replaces_an_input_or_lands_in_one(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parts").mkdir()
    for name in ("in.csv", "parts/a.csv"):
        (tmp_path / name).write_text("source,target\n" + "".join(f"{u},{v}\n" for u in range(9) for v in range(u)))
    (tmp_path / "nodes.csv").write_text("node\n1\n2\n")
    for name in ("link.csv", "parts/link.csv"):
        (tmp_path / name).symlink_to(tmp_path / "in.csv")

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before, result = contents(), run(*words.split())
    assert (result.exit_code, "cannot write" in result.stderr, "the input" in result.stderr) == (1, True, True)
    assert contents() == before
    assert run("count", "in.csv", "-o", "nodes.csv").exit_code == 0  # any other file is replaced


def test_every_parameter_that_names_a_file_is_checked():
    parameters = [
        parameter for command in typer.main.get_command(app).commands.values() for parameter in command.params
    ]
    files = {p.name for p in parameters if "FILE" in (p.metavar or "") or isinstance(p, typer.core.TyperArgument)}
    assert files | {"output"} == {*paths.INPUTS, *paths.OUTPUTS}


def test_a_share_may_be_a_percentage(clique_file):
    for command in (["sparsify", "--seed", 0], ["backbone"]):
        written = {run(*command, clique_file, "--keep", share).stdout for share in ("0.57", "57%", "57 %")}
        assert [len(text.splitlines()) for text in written] == [1 + round(0.57 * 435)]


@pytest.mark.parametrize("command", ["sparsify", "backbone", "count"])
def test_a_second_file_is_not_taken_for_the_output_but_explained(command, save):
    output = save("old", "out.csv")
    result = run(command, save(SMALL), output)
    assert (result.exit_code, output.read_text()) == (2, "old")
    assert f"to write the result there, give -o {output}" in result.stderr


def test_prune_prints_its_sizes_and_error_explains_its_range(save):
    said = run("prune", "-", "-k", 1, stdin=SMALL).stderr
    assert re.search(r"input +4 nodes, 4 edges\noutput +3 edges \(75.0%\)", said)
    printed = run("error", save("a b\nb c\n"), "-", stdin="a b 2\nb c 0.5\n").stdout
    assert "0.5 to 2 times the original, for every cut and eigenvalue" in printed


COMMANDS = typer.main.get_command(app).commands
WITHOUT_EXAMPLE = ("doctor", "predict", "pairs", "triangles")


@pytest.mark.parametrize("name", [name for name in COMMANDS if name not in WITHOUT_EXAMPLE])
def test_the_help_ends_with_an_example_that_parses(name):
    example = COMMANDS[name].help.strip().split("\n\n")[-1]
    label, program, command, *arguments = shlex.split(example)
    assert (label, program, command) == ("Example:", "gpucn", name)
    COMMANDS[name].make_context(name, arguments)


def test_the_help_explains_every_method_and_score():
    for name, words in {
        "sparsify": [*METHODS, *get_args(choices.Score)],
        "backbone": get_args(choices.BackboneMethod),
        "prune": set(get_args(choices.PruneMetric)) - {"auto"},
    }.items():
        assert sorted(re.findall(r"^    (\w+)  +\S", run(name, "--help").stdout, re.MULTILINE)) == sorted(words)
