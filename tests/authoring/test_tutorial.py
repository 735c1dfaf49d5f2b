import math
import re
from pathlib import Path

import pytest

import optimiser

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"(?:`([\w.]+)`[^`]*)?^```(\w+)\n(.*?)^```\n", TUTORIAL, re.MULTILINE | re.DOTALL)
"""Each block of code, with the file that the sentence before it names."""


def test_the_first_policy_is_short():
    name, _, code = BLOCKS[0]
    assert name == "kth_failure.py"
    assert len(code.splitlines()) <= 25


def test_the_tutorial_does_what_it_says(shell):
    for name, language, code in BLOCKS:
        if language != "console":
            with Path(name).open("a", encoding="utf-8") as file:
                file.write(code)
            continue
        for line, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", code, re.MULTILINE):
            pattern = ".*".join(re.escape(part.strip("\n")) for part in shown.split("..."))
            assert re.search(pattern, reply := shell(line), re.DOTALL), f"{line}\n{reply}"
    counted, timed = (ranked.study for ranked in optimiser.compare("pump").ranking)
    assert counted.cost == pytest.approx(9.5 * math.gamma(5) / (100 * math.gamma(5.5)), abs=5 * counted.stderr)
    assert 0.02 < 1 - counted.cost / timed.cost < 0.03
