import shutil
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

from machines import InputError
from scenarios import generate, study
from sim import figures, simulate
from sim.presentation.figures.resizing import resized

RUN = simulate(generate("uniform", 20, 4), refresh=2, horizon=30)


@pytest.mark.parametrize("draw", [figures.convergence, figures.timeline, figures.loads])
def test_a_figure_of_one_column_has_legible_text_that_fits(draw, tmp_path):
    ax = draw(RUN)
    size, title = tuple(ax.figure.get_size_inches()), ax.get_title("left")
    figures.save(ax, tmp_path / "a.png", dpi=100, width=3.3)
    assert Image.open(tmp_path / "a.png").width == 330
    assert (tuple(ax.figure.get_size_inches()), ax.get_title("left")) == (size, title)
    narrow, _ = resized(ax.figure, 3.3)
    narrow.draw_without_rendering()
    assert narrow.get_tightbbox().width <= 3.3 and narrow.axes[0].xaxis.label.get_fontsize() > 7


def test_a_pdf_embeds_truetype_fonts(tmp_path):
    figures.save(figures.loads(RUN), tmp_path / "a.pdf")
    assert b"/FontFile2" in (tmp_path / "a.pdf").read_bytes() and b"/Type3" not in (tmp_path / "a.pdf").read_bytes()


def with_a_factor(ax):
    ax.plot([1e6, 2e6, 3e6], [1, 2, 3])


def with_an_offset(ax):
    ax.plot([1000.001, 1000.002], [1, 2])


def with_a_colour_bar(ax):
    ax.figure.colorbar(ax.imshow(np.eye(3)))


def with_categories(ax):
    ax.bar(["1st of them", "2nd of them", "3rd of them", "4th of them", "5th of them"], range(5))


def with_a_legend_outside(ax):
    ax.plot([1, 2], label="a line")
    ax.figure.legend(loc="upper left", bbox_to_anchor=(1, 1))


def with_axes_placed_by_hand(ax):
    ax.figure.add_axes((0.6, 0.6, 0.2, 0.2)).plot([1, 2])


def with_a_twin(ax):
    ax.twinx().semilogy([1, 1000])


FOREIGN = [with_a_factor, with_an_offset, with_a_colour_bar, with_categories, with_a_legend_outside]
FOREIGN += [with_axes_placed_by_hand, with_a_twin]


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
@pytest.mark.parametrize("draw", FOREIGN)
@pytest.mark.filterwarnings("ignore:This figure includes Axes")
def test_a_users_figure_keeps_its_meaning_and_gets_the_width(draw, layout, tmp_path):
    figure, ax = plt.subplots(layout=layout)
    draw(ax)
    with plt.rc_context({"savefig.bbox": "tight"}):
        figures.save(figure, tmp_path / "a.png", dpi=100, width=3.3)
    assert Image.open(tmp_path / "a.png").width in (329, 330)
    narrow, box = resized(figure, 3.3)
    assert box.padded(0.02).contains(*narrow.get_tightbbox().max)
    figure.draw_without_rendering()
    assert narrow.axes[0].xaxis.get_offset_text().get_text() == ax.xaxis.get_offset_text().get_text()
    if draw is with_categories:
        assert len(narrow.axes[0].get_xticklabels()) == 5
    if draw is with_axes_placed_by_hand and not layout:
        assert narrow.axes[0].get_position().bounds == pytest.approx(ax.get_position().bounds)


@pytest.mark.skipif(not all(map(shutil.which, ("latex", "dvipng", "pdftotext"))), reason="needs LaTeX and pdftotext")
@pytest.mark.parametrize("width", [None, 3.3])
def test_under_usetex_no_label_is_cut(width, tmp_path):
    runs = study([[1, 2], [2, 1]], sweep={"refresh": [1, 2], "variant": {"5% a_b & ϵ": {}}}, workers=1).runs
    with plt.rc_context({"text.usetex": True}):
        figures.save(figures.trend(runs, "refresh", "converged", by="variant"), tmp_path / "a.pdf", width=width)
    text = subprocess.check_output(["pdftotext", tmp_path / "a.pdf", "-"], text=True)
    assert "5% a_b & ϵ" in text and "100%" in text and "\\" not in text


@pytest.mark.parametrize("wrong", [None, 3, "run", [None]])
@pytest.mark.parametrize("name", figures.__all__)
def test_a_figure_of_something_else_is_a_clear_error(name, wrong, tmp_path):
    more = {"trend": ["x"], "heat_map": ["x", "y"], "phases": ["x", "y"], "comparison": ["x"]}
    more |= {"save": [tmp_path / "a.png"], "animate": [tmp_path / "a.gif"]}
    with pytest.raises(InputError):
        getattr(figures, name)(wrong, *more.get(name, []))
