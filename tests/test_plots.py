"""What the plots draw, read back from their axes."""

import io
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import given, settings
from matplotlib import pyplot as plt
from matplotlib.figure import Figure

from hupnu_spark import InputError, evaluate, mine, plots, rules
from tests.support.commands import EXAMPLE
from tests.support.oracle import PAPER, PAPER_PHUIS, as_table, problems
from tests.support.shops import lines_of

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def mined(db, **options):
    return mine(as_table(db), progress=False, **options)


def render(ax):
    ax.figure.savefig(io.BytesIO(), format="png")
    return ax


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_trade_offs_shows_every_itemset_and_names_the_best():
    ax = render(plots.trade_offs(mined(PAPER, min_util=20, min_pro=0.25)))
    points = {(round(x, 6), y) for x, y in ax.collections[0].get_offsets().tolist()}
    assert points == {(expected, utility) for utility, expected, _ in PAPER_PHUIS.values()}
    assert legend_of(ax) == ["itemsets (10)", "best trade-offs (3)", "d + e", "a", "e"]


@settings(max_examples=30)
@given(problems(max_items=6))
def test_the_best_trade_offs_are_those_that_nothing_beats(problem):
    db, min_util, _ = problem
    result = mined(db, min_util=min(min_util, *(sum(t[i][0] for t in db if i in t) for i in db[0])))
    points = {(row["expected_support"], row["utility"]) for row in result.itemsets.to_pylist()}
    unbeaten = [p for p in points if not any(q != p and q[0] >= p[0] and q[1] >= p[1] for q in points)]
    ax = plots.trade_offs(result, ax=Figure().subplots())
    assert list(map(tuple, ax.lines[0].get_xydata())) == sorted(unbeaten)


def test_a_million_itemsets_are_thinned_without_losing_an_outlier():
    random = np.random.default_rng(0)
    basket = {item: (int(random.integers(1, 1000)), random.uniform(0.5, 1)) for item in range(20)}
    result = mined([basket, {99: (5000, 1e-9)}], min_util=0)
    ax = render(plots.trade_offs(result))
    points = ax.collections[0].get_offsets().tolist()
    assert legend_of(ax)[0] == "itemsets (1,048,576)"
    assert len(points) <= 100_000
    assert [1e-9, 5000] in points
    assert ax.lines[0].get_ydata()[0] == sum(utility for utility, _ in basket.values())


def widths(ax):
    return [[bar.get_width() for bar in bars] for bars in ax.containers]


def test_top_itemsets_shows_gains_and_losses_apart():
    result = mine(EXAMPLE, min_util=20, min_pro=0.25, progress=False)
    ax = render(plots.top_itemsets(result, 5, min_length=2, unit="$ or $", sides=("in", "out")))
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["d + e", "b + e", "a + b", "▼c + a", "▼c + b + e"]
    assert widths(ax) == [[166, 103, 102, 56, 60], [0, 0, 0, -6, -12]]
    assert " ".join(text.get_text() for text in ax.texts) == "net 166 103 102 50 48 support 3 3 2 2 2"
    assert (ax.get_title("left"), ax.get_xlabel()) == ("The 5 itemsets of highest utility", "utility ($ or $)")
    assert legend_of(ax)[:3] == ["in", "out", "net"]
    assert plots.top_itemsets(result, exclude="c").get_legend() is None


def test_weighted_sides_add_up_to_the_weighted_utility():
    result = mine(EXAMPLE, top_k=1, weighted=True, contains=["a", "c"], max_length=2, progress=False)
    [[gains], [losses]] = widths(plots.top_itemsets(result))
    assert (gains, losses) == pytest.approx((32 * 0.7 + 24 * 0.81, -4 * 0.7 - 2 * 0.81))


def test_bars_are_net_where_the_input_is_gone_or_changed(tmp_path):
    data = Path(shutil.copy(EXAMPLE, tmp_path))
    result = mine(data, top_k=1, contains=["a", "c"], max_length=2, progress=False)
    data.write_text("transaction,item,utility\n1,a,5\n1,c,-1\n")
    ax = plots.top_itemsets(result)
    assert widths(ax) == [[50]] and "give data=" in legend_of(ax)[0]
    assert widths(plots.top_itemsets(result, data=EXAMPLE)) == [[56], [-6]]
    with pytest.raises(InputError, match="other utilities"):
        plots.top_itemsets(result, data=data)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("plot", [plots.trade_offs, plots.top_itemsets])
class TestBoth:
    def test_item_names_stay_text(self, plot):
        name = r"_$\nosuchsymbol{$"
        ax = render(plot(mined([{name: (5, 1.0)}], min_util=1)))
        assert name in [text.get_text() for text in ax.figure.findobj(plt.Text)]

    def test_long_names_leave_room_for_the_plot(self, plot):
        ax = render(plot(mined([{letter * 200: (5, 1.0) for letter in "abcdef"}], top_k=20)))
        assert ax.get_position().width > 0.3

    def test_losses_and_zero_probabilities_are_in_view(self, plot):
        ax = render(plot(mined([{1: (-500, 0.0), 2: (1, 1.0)}], min_util=-1000)))
        assert (ax.get_ylim() if plot is plots.trade_offs else ax.get_xlim())[0] <= -500

    def test_an_empty_result_says_so(self, plot):
        ax = render(plot(mined(PAPER, min_util=10_000)))
        assert [text.get_text() for text in ax.texts] == ["No itemsets"]


def test_bad_counts_are_refused():
    result = mined(PAPER, min_util=20)
    with pytest.raises(InputError, match="n must be"):
        plots.top_itemsets(result, 0)
    with pytest.raises(InputError, match="labels must be"):
        plots.trade_offs(result, labels=-1)


def test_without_matplotlib_the_import_says_what_to_install():
    program = "import sys; sys.modules['matplotlib'] = None; import hupnu_spark.plots"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stderr.endswith("Plots need matplotlib: run `pip install matplotlib`.\n")


def test_support_against_chance():
    lines = lines_of([{n % 30, 30 + n % 7} for n in range(630)] + [{3, 4}] * 40)
    tested = evaluate(lines, [[3, 4], [5, 30], [1, 2]], beyond_chance=True, progress=False)
    ax = render(plots.against_chance(tested))
    table = tested.to_pandas()
    assert [points.get_offsets().tolist() for points in ax.collections] == [
        [[table["chance"][1], 3]],
        [[table["chance"][0], 40]],
    ]
    assert legend_of(ax)[-2:] == ["not drawn: 1 that never occur", "3 + 4"]
    assert legend_of(render(plots.against_chance(mine(lines, progress=False))))[0] == "beyond chance (1)"


def test_a_plot_of_the_wrong_kind_of_result_says_so():
    with pytest.raises(InputError, match="Make it with beyond_chance=True"):
        plots.against_chance(mined(PAPER, top_k=3))
    for plot in (plots.against_chance, plots.top_itemsets, plots.trade_offs):
        with pytest.raises(InputError, match=r"draws what mine .* the class Rules"):
            plot(rules(EXAMPLE, min_util=20, progress=False))
