"""A workshop's export, with dates and odometer readings, whose clutches' lives are known."""

import numpy as np
import pytest

import optimiser

HEADER = "Job card,Vehicle,Date in,Odometer km,Job type,Work done"
YEARLY = {"T1": 60_000, "T2": 90_000, "T3": 120_000}
CLUTCHES = {"T1": [150_000, 390_000], "T2": [200_000, 410_000, 700_000], "T3": [260_000, 480_000, 660_000, 900_000]}
READING = {"columns": {"time": "Odometer km"}, "contains": {"Work done": "clutch"}, "status": {"Service": "ignored"}}


def export(since_km=0):
    """Eight years, with a service every 10,000 km."""
    rows = []
    for truck, yearly in YEARLY.items():
        services = [(km, "Service,oil") for km in range(10_000, 8 * yearly + 1, 10_000)]
        for km, job in sorted(services + [(km + 1, "Breakdown,clutch") for km in CLUTCHES[truck]]):
            day = np.datetime64("2016-01-01") + round(365.25 * km / yearly)
            rows += [f"{truck},{day},{km},{job}"] if km >= since_km else []
    return "\n".join([HEADER, *(f"{7000 + number},{row}" for number, row in enumerate(rows))])


def rate(text, saved, **options):
    return optimiser.fit(saved(text), law="exponential", **READING, **options).fits[0].params["rate"]


def test_a_meter_that_rises_with_the_dates_makes_a_history(saved):
    assert rate(export(), saved) == pytest.approx(9 / (8 * 270_000))


def test_records_that_begin_late_give_no_first_life(saved):
    assert rate(export(300_000), saved) == pytest.approx(3 / (8 * 270_000 - 390_001 - 410_001 - 480_001))


@pytest.mark.parametrize("slip", [",3000000,Service", ",30000,Service"])
def test_a_slip_on_other_work_is_passed_over(saved, slip, caplog):
    assert rate(export().replace(",300000,Service", slip, 1), saved) == pytest.approx(9 / (8 * 270_000))
    assert "far out of line" in caplog.text


def test_a_slip_in_the_last_reading_does_not_lengthen_a_life(saved):
    assert rate(export().replace(",960000,", ",9600000,"), saved) == pytest.approx(9 / (8 * 270_000 - 10_000))


def test_a_slip_on_a_failure_is_refused(saved):
    with pytest.raises(optimiser.InputError, match=r"'2000010' is far out of line"):
        rate(export().replace(",200001,", ",2000010,"), saved)


def test_a_meter_that_was_replaced_is_named(saved, caplog):
    head, *rows = (line.split(",") for line in export().splitlines())
    for row in rows:
        row[3] = str(int(row[3]) % 600_000 + 1) if row[1] == "T3" else row[3]
    rate("\n".join(map(",".join, [head, *rows])), saved)
    assert "goes back for good" in caplog.text


def test_each_truck_is_planned_from_its_own_last_job_and_pace(saved):
    lifetime = {"data": str(saved(export())), "law": "weibull", **READING}
    study = {"units": {"time": "km"}, "lifetime": lifetime, "costs": {"preventive": 1, "corrective": 4}}
    plan = optimiser.plan({**study, "space": {"s": 150_000}}, policy="age", as_of="2024-01-01", periods=2)
    for asset in plan.assets:
        yearly = YEARLY[asset.asset]
        left = 150_000 - (8 * yearly - CLUTCHES[asset.asset][-1] - 1)
        days = (np.datetime64(asset.due_date) - np.datetime64("2024-01-01")).astype(int)
        assert (asset.due, days) == (pytest.approx(left), pytest.approx(365.25 * left / yearly, abs=2))
