import csv
import json
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import vimkit as vk
from tests.support import command, model, shared_file

BAKHTIAR = vk.load("bakhtiar2023")
GRID = {"beta": [1.56e-8 * k for k in (1.1, 1.2, 0.95, 0.9)]}
PEAKS = [17356014, 18234858, 15801552, 15206026]
# Boys in bed: Br Med J 1978;1:587, as read by De Vries et al. 2006.
IN_BED = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]
SCHOOL = vk.load("sir").with_values(N=763)


def peaks(result):
    return [row["peak I"] for row in result.table]


def test_bakhtiars_figure_5():
    result = vk.sweep(BAKHTIAR, GRID, 150)
    assert peaks(result) == pytest.approx(PEAKS, abs=0.5)
    days = [row["peak time I"] for row in result.table]
    assert days == pytest.approx([19.558, 17.820, 22.955, 24.381], abs=5e-4)
    assert len(vk.plot(result, states=["I"]).axes[0].lines) == 4


def test_on_processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert peaks(vk.sweep(BAKHTIAR, GRID, 150, executor=pool)) == pytest.approx(PEAKS, abs=0.5)


def test_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        result = vk.sweep(BAKHTIAR, GRID, 150, executor=client.get_executor())
    assert peaks(result) == pytest.approx(PEAKS, abs=0.5)


def test_a_failure_loses_no_other_and_no_text_becomes_a_formula(tmp_path, capsys):
    scenarios = [{"a": -1}, {"a": 1}, {"a": "=cmd()"}, {"a": "-1/2", "y": 2}]
    with pytest.warns(vk.VimkitWarning, match="2 of 4"):
        result = vk.sweep(model("y' = a*y^2; y(0) = 1"), scenarios, 3, progress=True)
    assert "Scenarios" in capsys.readouterr().err
    assert [row["final y"] for row in result.table] == [
        pytest.approx(0.25),
        None,
        None,
        pytest.approx(0.5),
    ]
    assert "blows up" in result.failures[1]
    result.to_csv(tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [row["a"] for row in rows] == ["-1", "1", "'=cmd()", "'-1/2"]


def test_sweep_command():
    options = "--vary beta=0.3:0.5:3 --vary gamma=0.2,0.6 --until 300 --workers 2 --format json"
    table = json.loads(command("sweep", "sir", *options.split()).stdout)["table"]
    assert [row["peak I"] == 1 for row in table] == [False, True] * 3


@pytest.mark.parametrize("start", [(1, 0.5), (3, 0.1)])
def test_boarding_school(start):
    result = vk.fit(
        SCHOOL, range(1, 15), {"I": IN_BED}, dict(zip(("beta", "gamma"), start, strict=True))
    )
    assert list(result.values.values()) == pytest.approx([1.669226, 0.443450], abs=1e-6)
    assert list(result.errors.values()) == pytest.approx([0.0257, 0.0156], abs=5e-5)
    assert float(result.model.parameters["beta"]) == result.values["beta"]
    assert len(vk.plot(result).axes[0].lines[1].get_xdata()) == 14
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_an_expression_an_initial_value_and_missing_data():
    times = np.arange(8.0)
    flux = np.where(times == 3, np.nan, 0.3 * 5e6 * np.exp(-0.3 * times))
    result = vk.fit(model("y' = -k*y"), times, {"k*y": flux}, {"k": 1, "y(0)": 1e6})
    assert (dict(result.values), result.skipped) == (pytest.approx({"k": 0.3, "y(0)": 5e6}), 1)


def test_parameters_that_the_data_cannot_tell_apart():
    product = model("y' = -a*b*y + c; y(0) = 8")
    with pytest.warns(vk.VimkitWarning, match="cannot tell a, b apart"):
        result = vk.fit(
            product, [1, 2, 3, 4, 5], {"y": [4, 2.1, 1, 0.6, 0.2]}, {"a": 1, "b": 2, "c": 0}
        )
    assert [np.isinf(error) for error in result.errors.values()] == [True, True, False]


def test_bounds_hold():
    with pytest.warns(vk.VimkitWarning, match="bound"):
        result = vk.fit(
            SCHOOL, range(1, 15), {"I": IN_BED}, {"beta": 1}, bounds={"beta": (None, 1.1)}
        )
    assert result.values["beta"] == pytest.approx(1.1)


def test_fit_command_with_dates(tmp_path):
    days = np.datetime64("1978-01-22") + np.arange(15)
    rows = "".join(f"{day},{count}\n" for day, count in zip(days, [*IN_BED, ""], strict=True))
    (tmp_path / "flu.csv").write_text("date,in_bed\n" + rows)
    options = (
        "--observe I=in_bed --estimate beta=1 --estimate gamma=0.5 --origin 1978-01-21 --set N=763"
    )
    done = command("fit", "sir", tmp_path / "flu.csv", *options.split())
    assert "1.669226" in done.stdout
    assert "1 missing" in done.stdout


def test_the_ministrys_file_as_it_is():
    path, january = (
        shared_file("data/cases_state.csv"),
        {"first": "2021-01-01", "last": "2021-01-11"},
    )
    data = vk.read_data(path, ["cases_new"], where={"state": "Sabah"}, **january)
    with open(path) as file:
        expected = [
            int(row[2])
            for row in csv.reader(file)
            if row[1] == "Sabah" and "2021-01-01" <= row[0] <= "2021-01-11"
        ]
    assert (list(data.times), list(data.values["cases_new"])) == (list(range(11)), expected)
    with pytest.raises(vk.VimkitError, match="--where state="):
        vk.read_data(path, ["cases_new"], **january)


@pytest.mark.parametrize("start", [0, 1e-15, 1e-9])
def test_the_start_sets_no_scale_and_masks_are_kept(start):
    times = np.arange(1.0, 11)
    data = np.ma.masked_greater(np.append(1e8 / (1 + 0.3 * times[:-1]), 9e9), 1e9)
    result = vk.fit(
        model("y' = -k*y^2; y(0) = 1e8"), times, {"y": data}, {"k": start}, bounds={"k": (0, None)}
    )
    assert (result.values["k"] / 3e-9, result.skipped) == (pytest.approx(1), 1)


def test_a_search_that_ends_on_a_plateau_says_so():
    decay, times = model("y' = -k*y; y(0) = 1"), [1, 2, 3]
    with pytest.warns(vk.VimkitWarning, match="starting values|say nothing"):
        vk.fit(decay, times, {"y": [-0.1, 0.05, -0.02]}, {"k": 15})


def test_bounds_find_their_parameter_in_any_spelling():
    decay = model("y' = -beta*y; y(0) = 8")
    with pytest.warns(vk.VimkitWarning, match="at a bound"):
        held = vk.fit(decay, [1, 2], {"y": [4, 2]}, {"β": 0.1}, bounds={"beta": (0, 0.5)})
    assert held.values["β"] == pytest.approx(0.5)


def test_a_closed_executor_is_refused():
    (pool := ProcessPoolExecutor(1)).shutdown()
    with pytest.raises(vk.VimkitError, match="takes no work"):
        vk.sweep(BAKHTIAR, {"r": [0.1]}, 10, executor=pool)
