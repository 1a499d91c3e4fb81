"""Run a command in this process."""

from typer.testing import CliRunner

from gpucn.cli import app

SMALL = "a b\na c\nb c\nc d\n"


def run(*arguments, stdin=None):
    result = CliRunner().invoke(app, list(map(str, arguments)), input=stdin, catch_exceptions=False)
    assert "Traceback" not in result.stderr
    assert "bug in gpucn" not in result.stderr
    return result
