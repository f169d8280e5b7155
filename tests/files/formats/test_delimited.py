import pytest

from peersim.files.formats import delimited


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("chunk", [1, 2, 100])
def test_rows_of_any_length_keep_their_places_across_chunks(tmp_path, monkeypatch, end, chunk):
    monkeypatch.setattr(delimited, "_CHUNK_ROWS", chunk)
    path = tmp_path / "table.csv"
    path.write_bytes(end.join(["a,b", "", f'1,"x{end}y"', "2,3,4", "5"]).encode())

    grid = delimited.read_delimited(path, path.name, None, len)

    rows = [["a", "b", ""], ["", "", ""], ["1", f"x{end}y", ""], ["2", "3", "4"], ["5", "", ""]]
    assert grid.cells.to_numpy().tolist() == rows
    assert grid.lengths.to_dict() == {1: 2, 2: 0, 3: 2, 4: 3, 5: 1}
