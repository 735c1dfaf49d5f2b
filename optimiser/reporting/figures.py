"""`plot`: a result's picture, as a Matplotlib figure."""

from matplotlib.figure import Figure

from optimiser.analysis.comparison import Comparison, ranked
from optimiser.analysis.results import Sensitivity, Sweep
from optimiser.analysis.sweep_plots import plot_sweep
from optimiser.analysis.tornado import plot_tornado
from optimiser.core.contract.policy import Policy
from optimiser.core.messages.errors import InputError
from optimiser.core.results import Study
from optimiser.output.guard import Target
from optimiser.output.plotting import save_figure
from optimiser.output.scales import CostScale
from optimiser.planning.results import Plan
from optimiser.problems import registry
from optimiser.reporting.charts.landscape import Landscape
from optimiser.reporting.charts.optimum import curves_chart
from optimiser.reporting.charts.ranking import ranking_chart
from optimiser.reporting.charts.rule import rule_chart
from optimiser.reporting.plans.page import plan_chart
from optimiser.reporting.reviews.charts import pareto_chart
from optimiser.reporting.sections import option_names
from optimiser.reviews.results import Review


def plot(result: object, path: Target | None = None, *, policy: type[Policy] | None = None) -> Figure:
    """The Matplotlib figure of a `result`, which is also saved if there is a `path`.

    A `Study` gives the cost around its optimum, and several give their ranking. `Fits`, `Sweep`, `Sensitivity`,
    `Reliability` and `Spares` give what their commands' --plot writes, a `Plan` its spend and failures, and a
    `Review` its Pareto chart. For a study of a class that is not installed,
    give that class as `policy`.

    >>> len(plot(solve(init("age"))[0]).axes)
    1
    """
    return save_figure(_figure(result, policy), path)


def _figure(result: object, policy: type[Policy] | None) -> Figure:
    match result:
        case Sweep():
            return plot_sweep(result)
        case Sensitivity():
            return plot_tornado(result)
        case Plan():
            return plan_chart(result)
        case Review():
            return pareto_chart(result)
        case Comparison():
            return _ranking([place.study for place in result.ranking])
        case [Study() as study] | (Study() as study):
            return rule_chart(study.decision_table) or _curves(study, policy)
        case [Study(), *_]:
            return _ranking([study for study in result if isinstance(study, Study)])
    draw = getattr(result, "_figure", None)
    if draw:
        figure: Figure = draw()
        return figure
    raise InputError(f"this {type(result).__name__} has no plot; give a result as a function of optimiser returned it")


def _curves(study: Study, policy: type[Policy] | None) -> Figure:
    if policy is None and study.policy not in registry.installed():
        raise InputError(f"policy {study.policy} is not installed; give its class, as in plot(study, policy=MyRule)")
    landscape = Landscape(study, policy=policy)
    curves = landscape.curves()
    if not curves:
        raise InputError(f"policy {study.policy} has no parameter against which to plot its cost")
    return curves_chart(study, curves, landscape.space)


def _ranking(studies: list[Study]) -> Figure:
    ranking = ranked(studies)
    if len({(place.basis, str(place.study.units)) for place in ranking}) > 1:
        raise InputError("these studies differ in their units or their kind of cost; plot each kind apart")
    best, *_ = ordered = [place.study for place in ranking]
    named = dict(zip(option_names(ordered), ordered, strict=True))
    return ranking_chart(named, CostScale.of(best.units, best.criterion), best)
