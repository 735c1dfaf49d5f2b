"""Writes the fixtures of a new format: `python -m store.released.make`, in tests/. All the data is synthetic."""

import tempfile
from contextlib import chdir, suppress
from pathlib import Path

from store.rules import VALLEY, Bowl, Noisy
from store.support import PUMP, execute, stop_after

import optimiser
from optimiser.store.format import FORMAT

STORE = Path(__file__).resolve().with_name(f"format-{FORMAT}.sqlite")

if __name__ == "__main__":
    assert not STORE.exists(), "a released fixture is never written again"
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("lives.csv").write_text("time\n" + "\n".join(str(100 * rank) for rank in range(3, 15)))
        fitted = {"lifetime": {"law": "weibull", "data": "lives.csv"}}
        optimiser.run(PUMP, name="exact", tags=["Süd", "inf"], store=STORE)
        optimiser.run(PUMP, name="infinite", overrides={"lifetime.shape": 1}, store=STORE)
        optimiser.run(VALLEY, name="simulated", policy=Noisy, seed=7, store=STORE)
        optimiser.run(VALLEY, name="categorical", policy=Bowl, store=STORE)
        optimiser.run(PUMP, name="fitted", overrides=fitted, draws=40, store=STORE)
        optimiser.run(PUMP, name="spent", overrides={"search.budget": 6}, store=STORE)
        with suppress(KeyboardInterrupt):
            policies = ["run-to-failure", "age", "block"]
            optimiser.run(PUMP, name="stopped", policy=policies, progress=stop_after(2), store=STORE)
    execute(str(STORE), "VACUUM")
    optimiser.export_studies(out=STORE.with_suffix(".json"), store=STORE)
