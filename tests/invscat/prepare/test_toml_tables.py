import pytest

from invscat import InputError
from invscat.prepare.toml_tables import load_table


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_marked_encodings_and_every_line_end_are_read(tmp_path, encoding, end):
    (path := tmp_path / "a.toml").write_bytes(f'# 42°{end}name = "Süd"{end}seed = 2{end}'.encode(encoding))
    assert load_table(path).entries == {"name": "Süd", "seed": 2}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("angle =\N{NO-BREAK SPACE}42".encode(), "no-break space"),
        ("name = “a”".encode(), "curly quote"),
        ("angle = −42".encode(), "long minus"),
        (b"angle = 42,5", "decimals with a point"),
        (b"```", "remove the ```"),
        (rb'file = "C:\data"', "paths with /"),
        ("# 42°".encode("cp1252"), "save it as UTF-8"),
    ],
)
def test_a_fault_that_is_hard_to_see_is_named_with_its_line(tmp_path, line, cause):
    (path := tmp_path / "a.toml").write_bytes(b"seed = 2\n" + line + b"\n")
    with pytest.raises(InputError, match=f"line 2.*{cause}"):
        load_table(path)
