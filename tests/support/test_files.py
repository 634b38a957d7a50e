import csv
import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epimesa as em
from epimesa.plotting import style
from epimesa.support import files


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    path = files.write_text(tmp_path / "new" / "a.txt", "β old")
    with pytest.raises(KeyboardInterrupt), files.replacing(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert path.read_text("utf-8") == "β old"
    assert list(path.parent.iterdir()) == [path]


def test_a_link_and_its_files_permissions_survive(tmp_path):
    real = files.write_text(tmp_path / "real", "old")
    real.chmod(0o600)
    (tmp_path / "link").symlink_to(real)
    files.write_text(tmp_path / "link", "new")
    assert (real.read_text(), real.stat().st_mode & 0o777) == ("new", 0o600)


def test_an_error_names_the_users_path(tmp_path):
    (tmp_path / "folder").mkdir()
    with pytest.raises(OSError, match=r"folder'$") as caught:
        files.write_text(tmp_path / "folder", "x")
    assert ".part" not in str(caught.value)


def test_formulas_stay_text_in_cells_headers_and_index_but_numbers_stay_numbers():
    table = pd.DataFrame(
        {"=a": pd.Categorical(["+1", "b"]), "n": [-1, 2]}, pd.Index(["@x", "y"], name="city")
    )
    assert files.csv_text(table).splitlines() == ["city,'=a,n", "'@x,'+1,-1", "y,b,2"]
    assert table.iloc[0, 0] == "+1"


@given(st.text("=+-@ \t\r\n,\"'aé1", min_size=1))
def test_any_text_comes_back_whole_and_never_as_a_formula(text):
    written = files.csv_text(pd.DataFrame({"a": [text]}), index=False)
    _, (cell,) = csv.reader(io.StringIO(written, newline=""))
    assert cell in (text, f"'{text}")
    assert not cell.lstrip().startswith(tuple("=+-@"))


def test_the_suffix_chooses_a_figures_format(tmp_path):
    assert files.write_figure(tmp_path / "a.PNG", style.new_figure()).read_bytes().startswith(b"\x89PNG")
    with pytest.raises(em.EpimesaError, match="figure format 'docx'"):
        files.write_figure(tmp_path / "a.docx", style.new_figure())
