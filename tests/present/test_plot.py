import pytest

import vimkit as vk


def test_iterates_beside_the_reference_with_a_log_error():
    figure = vk.plot(vk.iterate(vk.load("lagak2023"), 5), 20)
    assert [axes.get_yscale() for axes in figure.axes] == ["linear"] * 4 + ["log"]
    assert all(axes.get_xlabel() and axes.get_ylabel() for axes in figure.axes)
    low, high = figure.axes[2].get_ylim()
    assert -5 < low < high < 10  # the true I stays below 7 while the iterates run away
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_no_plot_of_other_things():
    with pytest.raises(vk.VimkitError, match="no plot"):
        vk.plot(3)
