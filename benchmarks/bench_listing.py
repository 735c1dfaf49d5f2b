"""`list` and `compare` on a store of 1,000 studies against a store of two, each as a whole process."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from measure import COMMAND, Ratio, output_of, side_by_side

from optimiser.solver.solving import optimise_all, prepare
from optimiser.store.database import Store

MANY = 1000
PUMP = {"lifetime": {"law": "weibull", "shape": 2.5, "scale": 1000}, "costs": {"preventive": 1}}


def fill(path: Path, count: int) -> None:
    """Each study is of another problem, which is the most work for `compare`."""
    with Store(path) as store:
        for index in range(count):
            solved = optimise_all(*prepare(PUMP, "age", {"costs.corrective": 5 + index / 100}, None))
            store.add(f"pump-{index}", solved, "refuse")


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        stores = [Path(folder, f"{count}.db") for count in (MANY, 2)]
        fill(stores[0], MANY)
        fill(stores[1], 2)
        replies = [output_of([*COMMAND, name, "--json", "--store", stores[0]]) for name in ("list", "compare")]
        for reply in replies:
            # The cost rises with the price of a failure, so the ranking is the order of storing.
            assert [study["name"] for study in json.loads(reply)["studies"]] == [f"pump-{i}" for i in range(MANY)]
        for words in ("list", "list --json", "compare pump-0 pump-1", "compare pump-*", "compare pump-* --json"):
            lines = [[*COMMAND, *words.split(), "--store", store] for store in stores]
            many, two = side_by_side(*(partial(output_of, line) for line in lines), repeats=7)
            work = f"`{words}` on {MANY:,} studies, over the same on two"
            yield Ratio(work, many / two, at_most=1.5, detail=f"{many:.2f} s and {two:.2f} s")
