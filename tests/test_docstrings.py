"""Every public name's docstring has its arguments, and an example that gives what it shows."""

import doctest
import inspect
import re
import shutil

import pytest
from matplotlib import pyplot

import scenarios
import solvers
import sweep
import sweep.plots
from tests.commands import ROOT

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (scenarios, solvers, sweep, sweep.plots)
    for name in module.__all__
}
TAKING_ARGUMENTS = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]
TAKING_ARGUMENTS += ["scenarios.Scenario", "solvers.Search"]


def run_examples(name):
    packages = {"scenarios": scenarios, "solvers": solvers, "sweep": sweep}
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), packages, name, None, None)
    outcome = doctest.DocTestRunner(verbose=False).run(examples)
    pyplot.close("all")
    assert outcome.attempted
    assert not outcome.failed


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """The folder that the example of `sweep.run` makes, and that the others read."""
    folder = tmp_path_factory.mktemp("examples")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        run_examples("sweep.run")
    return folder / "results"


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example(name, results, tmp_path, monkeypatch):
    shutil.copytree(results, tmp_path / "results")
    monkeypatch.chdir(tmp_path)
    run_examples(name)


@pytest.mark.parametrize("name", TAKING_ARGUMENTS)
def test_each_argument_is_described_in_order(name):
    section = inspect.getdoc(PUBLIC[name]).partition("Args:\n")[2].partition("\n\n")[0]
    entries = [line for line in section.splitlines() if not line.startswith(" " * 5)]
    described = [entry.partition(":")[0].strip(" *") for entry in entries]
    assert described == list(inspect.signature(PUBLIC[name]).parameters)


def test_the_api_page_has_every_public_name():
    listed = re.findall(r"^::: (\S+)", (ROOT / "docs" / "api.md").read_text(), re.M)
    assert sorted(listed) == sorted(PUBLIC)
