"""The one way from a file to its fits, whether `fit` or a study's `data` asks."""

from pathlib import Path

from optimiser.fitting import names
from optimiser.fitting.columns import Records
from optimiser.fitting.common import FittedRecords
from optimiser.fitting.estimate import Params
from optimiser.fitting.life_records import read_lives
from optimiser.fitting.options import LifetimeOptions
from optimiser.fitting.ranking import laws_to_fit, rank_laws

FEW_FAILURES = 5


def fit_lifetimes(path: Path, options: LifetimeOptions, law: str | None, fixed: Params) -> FittedRecords:
    laws = laws_to_fit(law and law.lower(), fixed, options.fit_location)
    records = Records(path, options, names.LIFETIMES)
    lives = read_lives(records, options)
    ranked, left_out = rank_laws(lives, laws, fixed, options.fit_location)
    if len(laws) > 1 and (held := [name for name in fixed if name != "location"]):
        records.cautions.append(f"{' and '.join(held)} means another thing in each of {', '.join(laws)}; name the law")
    if (options.fit_location or "location" in fixed) and ranked[0].law != "weibull":
        records.cautions.append(
            f"the best law is {ranked[0].law}, which has no location; name the law weibull to insist on one"
            + (f" ({left_out['weibull']})" if "weibull" in left_out else "")
        )
    if lives.failures < FEW_FAILURES and ranked[0].estimate.surface.axes:
        records.cautions.append(
            f"the estimate rests on only {lives.failures:.0f} failure{'s' * (lives.failures > 1)}; "
            "see how far it could move the decision with run --draws 200"
        )
    return FittedRecords(records, lives, ranked, left_out)
