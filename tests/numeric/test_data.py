import numpy as np
import pytest

import vimkit as vk


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "a.csv").write_text(text, encoding=encoding)
    return vk.read_data(tmp_path / "a.csv", ["new_cases"], **options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "date,new_cases\n2021-01-31,1234.5\n2021-02-01,\n2021-02-03,7",
        "Café;;\n\nDATE;New Cases\n31.01.2021;1.234,5\n;\n01.02.2021;NA\n03.02.2021;7\nTotal;9",
        'Date,NEW_CASES\n1/31/2021,"1,234.5"\n2/1/2021,-\n2/3/2021,7\n\nSource: a survey',
        "date\tnew_cases\n31 Jan 2021\t1 234.5\nFeb 1, 2021\t\n20210203\t7",
    ],
)
def test_as_spreadsheets_save_it(tmp_path, text, encoding):
    data = read(tmp_path, text, encoding)
    np.testing.assert_equal(
        [data.times, data.values["new_cases"]], [[0, 1, 3], [1234.5, np.nan, 7]]
    )


def test_what_reads_two_ways_needs_a_flag(tmp_path):
    text = "date;new_cases\n01/02/2021;1.234\n01/03/2021;5"
    with pytest.raises(vk.VimkitError, match=r"line 2.*--decimal"):
        read(tmp_path, text)
    with pytest.raises(vk.VimkitError, match=r"line 2.*--day-first"):
        read(tmp_path, text, decimal=",")
    data = read(tmp_path, text, decimal=",", day_first=True)
    assert (data.times[1], data.values["new_cases"][0]) == (28, 1234)
