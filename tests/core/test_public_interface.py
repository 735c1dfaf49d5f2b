"""Every public name exists and explains itself, and its examples run."""

import doctest
import inspect
import logging
import re
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import optimiser
from optimiser.core.messages.diagnostics import without_repeats

PUBLIC = {
    name: value
    for package in (optimiser, optimiser.models, optimiser.testing)
    for name in package.__all__
    if inspect.isfunction(value := getattr(package, name)) or type(value) is type or hasattr(value, "model_fields")
}


@pytest.mark.parametrize("name", PUBLIC)
def test_its_docstring_names_each_argument_and_its_example_runs(name):
    text = PUBLIC[name].__doc__
    assert text
    assert not text.startswith(f"{name}(")  # which is what a dataclass writes for itself
    if inspect.isfunction(PUBLIC[name]):
        assert set(inspect.signature(PUBLIC[name]).parameters) <= set(re.findall(r"\w+", text))
    example = doctest.DocTestParser().get_doctest(text, {**PUBLIC, "Path": Path}, name, None, None)
    assert not doctest.DocTestRunner().run(example).failed


def test_a_bare_import_reaches_everything_and_loads_nothing():
    code = "import sys, optimiser as o; print('numpy' in sys.modules, o.models.Wear, o.testing.CHECKS, o.__version__)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert re.fullmatch(r"False <class '.*Wear'> \('contract'.*\) \d+\.\d+\.\d+\n", printed)


def test_one_thread_s_screen_hides_nothing_of_another_s(caplog):
    def warn_twice(text):
        for _ in range(2):
            logging.getLogger("optimiser").warning(text)

    with without_repeats():
        warn_twice("mine")
        (other := threading.Thread(target=warn_twice, args=["theirs"])).start()
        other.join()
    assert caplog.messages == ["mine", "theirs", "theirs"]
