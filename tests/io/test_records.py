import io
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symq import InputError
from symq.io.files import read_text
from symq.io.records import read_records


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")

    def read(content, name="cases.csv", keys=("model",), **options):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_records(path, keys, **options)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    path = tmp_path / "claim.txt"
    path.write_bytes(f"rho < 1{line_end}λ > 0{line_end}".encode(encoding))
    assert read_text(path) == "rho < 1\nλ > 0\n"


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("x = 1".encode("utf-16"))))
    assert read_text("-") == "x = 1"


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent: no such file"):
        read_text(tmp_path / "absent")


@pytest.mark.parametrize(
    "content",
    [
        "model,load,servers\nM,4.06,2\n",
        "Model;load;servers\nM;4,06;2",
        "sep=;\nmodel;load;servers\nM;4.06;2\n",
        "MODEL\tload\tservers\nM\t4,06\t2\n",
        'model,load,servers\n"M","4,06","2"\n',
        "Results of my model,,\n\nmodel, load, servers\n,,\n# a remark\n M , 4.06 , 2 \n\n",
        "model,load,servers,buffer,\nM,4.06,2\nmodel,load,servers,buffer,\n",
    ],
)
def test_tables_as_people_save_them(read, content):
    (record,) = read(content)
    assert record.fields == {"model": "M", "load": "4.06", "servers": "2"}


def test_other_cells_settle_what_a_comma_means(read):
    records = read("model;load\nM;1,250\nM;0,5..1,5:0,25\n")
    assert [record.fields["load"] for record in records] == ["1.250", "0.5..1.5:0.25"]


@pytest.mark.parametrize(
    "content",
    [
        '{"model": "M", "x": 0.1000000000000000000001}\n\n{"Model": "M", "x": 2, "y": null}',
        '[{"model": "M",\n"x": 0.1000000000000000000001},\n{"model": "M", "x": 2}]',
    ],
)
def test_json_keeps_digits_and_lines(read, content):
    first, second = read(content, "cases.txt")
    assert first == (1, {"model": "M", "x": Decimal("0.1000000000000000000001")})
    assert second == (3, {"model": "M", "x": 2})


def test_plain_text_gives_one_record_a_line(read):
    records = read("# mine\nMax(a, b) >= a\n\nx = x # why\n", "a.txt", ["claim"], plain=True)
    assert records == [(2, {"claim": "Max(a, b) >= a"}), (4, {"claim": "x = x"})]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("model,load,servers\nM,4,06,2\n", "line 2: 4 cells under 3 headers"),
        ("model,load,servers,buffer\nM,4,5,2,\n", "line 2: 5 cells under 4 headers"),
        ("model,load,servers,buffer\nM,4,06,2\n", "line 2: '4,06' could be one number or two"),
        ('model,load\nM,0.5\nM,"1,250"\n', "line 3: load: '1,250' could be a decimal or thousands"),
        ("model;load\nM;1,250\n", "line 2: .* write 1.2500 or 1250"),
        ("model;load;servers\nM;0,5;1.000\n", "line 2: servers: '1.000' could be"),
        ('model,load\nM,"4\nM,5\n', "line 2: not valid CSV"),
        ("model,load,load\nM,1,2\n", "line 2: 'load' is given twice"),
        ("model,note\nMé,café\n".encode("cp1252"), "line 2: 'model=Mé' .* save the file as UTF-8"),
        (b"PK\x03\x04", "workbook"),
        ("M,4.06,2\n", "no header"),
        ("model,load\n", "no records"),
        ("", "no records"),
        ('{"model": "M"}\n{"load": 4,06}', "line 2: .* decimals with a point"),
        ('{"load": 1, "load": 2}', "line 1: 'load' is given twice"),
        ('[{"model": "M"},\n{"model": "M"}', "line 2: .* cut short"),
        ('{"model": "M"}\n7', "line 2: found '7'"),
        ('{"Q": ' + "[" * 60 + "]" * 60 + "}", "nested more than"),
        ('{"Q": ' + "[" * 100_000, "nested more than"),
    ],
    ids=lambda item: repr(item[:30]),
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


pieces = st.sampled_from([*"{}[]\":,;\t\n\r\0#1.e'", '"model"', "model", "1e" + "9" * 30, "NaN"])


@settings(max_examples=300)
@given(st.lists(pieces, max_size=12).map("".join) | st.binary(max_size=12))
def test_any_file_is_read_or_refused_in_one_line(read, content):
    try:
        assert read(content)
    except InputError as error:
        assert "\n" not in str(error)
