import re
from urllib.parse import unquote

import pandas as pd
import pytest
from matplotlib.figure import Figure

from docs.site.reference import publish
from hdspectra import InputError
from hdspectra.base.writing import write_atomically
from hdspectra.study.outputs.index import write_index
from hdspectra.study.outputs.tables import write_table
from hdspectra.study.paper import AGREES
from hdspectra.study.paper.page import write_figure_item, write_table_item
from hdspectra.study.run.record import mark_outdated

TABLE = pd.DataFrame({"series": ["<script>"], "error": [0.25]})


@pytest.fixture
def results(tmp_path):
    for name in ("paper/case1/published", "paper/case1/fits", "mine/first/fits"):
        write_table(TABLE, tmp_path / name, f"The caption of {name}.")
    for name in ("run.json", "case2/bands.png", "case2/more.png", "stocks/a/work/prices.md"):
        write_atomically(tmp_path / "paper" / name, "x")
    write_atomically(tmp_path / "mine/run.json", "x")
    verdict = "Differs", "By much."
    write_table_item(tmp_path / "paper/table2.md", TABLE, "Errors.", verdict, "case1/published")
    figure = Figure(figsize=(1, 1))
    write_figure_item(tmp_path / "paper/figure3.md", figure, "Bands.", verdict, "case2/bands")
    return tmp_path


def test_the_reference_keeps_just_what_its_index_shows(results):
    write_atomically(results / "reference/paper/outdated.md", "x")
    publish(results, ["paper", "mine"])
    reference = results / "reference"
    page = (reference / "README.md").read_text()
    files = [path.relative_to(reference).as_posix() for path in reference.glob("*/**/*.*")]
    expected = ["paper/figure3.png", "paper/case1/fits.md", "paper/case2/more.png"]
    assert re.findall(r"\]\((\w[^#)]+)\)", page) == [*expected, "mine/first/fits.md"]
    assert sorted(files) == sorted([*expected, "mine/first/fits.md"])
    assert page.index("### Table 2") < page.index("**Differs.** By much.") < page.index("0.2500")


def test_publishing_one_run_leaves_the_others_as_they_were(results):
    publish(results, ["paper", "mine"])
    before = (results / "reference/README.md").read_text()
    (results / "paper/table2.md").unlink()
    publish(results, ["mine"])
    assert (results / "reference/README.md").read_text() == before
    with pytest.raises(InputError, match="not a run"):
        publish(results, ["paper", "reference"])
    assert (results / "reference/README.md").read_text() == before


def analyse_prices(run, panel, word):
    verdict, folder = (word, f"On {panel}."), f"stocks/{panel}"
    write_table(TABLE, run / folder / "fits", f"Fits of {panel}.")
    write_atomically(run / folder / "scree.png", panel)
    write_table_item(run / "table1.md", TABLE, "Orderings.", verdict)
    figure = Figure(figsize=(len(panel) / 10, 1))
    write_figure_item(run / "figure7.md", figure, "Scree.", verdict, f"{folder}/scree")


def test_what_an_earlier_config_made_is_marked_and_not_published(results):
    run = results / "paper"
    current = [
        run / name for name in ("table2.csv", "figure3.md", "case1/fits.md", "case2/more.png")
    ]
    assert sorted(mark_outdated(run, current)) == [run / f"case{k}/OUTDATED.txt" for k in "12"]
    assert (run / "case1/OUTDATED.txt").read_text().splitlines()[1:] == ["published"]
    assert len(mark_outdated(run, current[:2])) == 2
    publish(results, ["paper"])
    assert not (results / "reference/paper/case1").exists()
    assert mark_outdated(run, [*current, run / "case1/published.md", run / "case2/bands.png"]) == []
    assert not list(run.rglob("OUTDATED.txt"))


def test_a_runs_page_shows_its_tables_and_its_links_lead_somewhere(results):
    run = results / "paper"
    files = ["case1/fits.md", "case1/fits.csv", "table2.md", "figure3.md", "figure3.png"]
    write_index([run / file for file in files], run / "index.html")
    page = (run / "index.html").read_text()
    assert page.count("&lt;script&gt;") == 2
    assert "same as" not in page
    links = re.findall(r'(?:href|src)="(.*?)"', page)
    assert len(links) >= 5
    for link in map(unquote, links):
        assert f'id="{link[1:]}"' in page if link[0] == "#" else (run / link).is_file()


def test_one_table_of_contents_puts_the_simulations_before_the_run_on_real_prices(results):
    write_atomically(results / "stocks/run.json", "x")
    analyse_prices(results / "stocks", "market", AGREES)
    publish(results, ["mine", "stocks", "paper"])
    page = (results / "reference/README.md").read_text()
    rows = re.findall(r"\| `(\w+)` \| (.+) \|", page)
    assert [name for name, _ in rows] == ["table2", "figure3", "table1", "figure7"]
    assert [word for _, word in rows] == ["Differs", "Differs", AGREES, AGREES]
    assert "`make stocks`" in page
