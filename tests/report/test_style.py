import matplotlib
import pytest

from hdspectra.base.escaping import for_matplotlib
from hdspectra.report.style import new_figure, save_figure, styled


@styled()
def drawing():
    figure, axes = new_figure()
    axes[0, 0].plot([0, 1], [1, 0])
    axes[0, 0].set_title(for_matplotlib(r"$\no_such_command$"))
    return figure


@pytest.mark.parametrize("kind", ["pdf", "png", "svg"])
def test_saved_bytes_do_not_depend_on_the_run_or_the_users_settings(tmp_path, kind):
    first, second = tmp_path / f"a.{kind}", tmp_path / "new" / f"b.{kind}"
    save_figure(drawing(), first)
    with matplotlib.rc_context({"font.size": 30, "axes.facecolor": "red"}):
        save_figure(drawing(), second)
        assert matplotlib.rcParams["font.size"] == 30
    assert first.read_bytes() == second.read_bytes()


def test_a_matplotlibrc_in_the_working_folder_is_honoured(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "matplotlibrc").write_text("font.family: serif\naxes.titlesize: 7")
    [axes] = drawing().axes
    assert (axes.title.get_fontfamily(), axes.title.get_fontsize()) == (["serif"], 7)
    assert not axes.spines["top"].get_visible()
