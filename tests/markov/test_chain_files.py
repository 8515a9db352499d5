import pytest
from support import DATA

from symq import InputError
from symq.markov import read_chain

TANDEM = (DATA / "cases" / "tandem.toml").read_text(encoding="utf-8")


def mean_of(folder, text, encoding="utf-8"):
    path = folder / "chain.toml"
    path.write_bytes(text.encode(encoding))
    return read_chain(path).mean("a + b").fraction


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("\n", "\r\n", "utf-16"),
        ("\n", "\r", "utf-8-sig"),
        ("[parameters]", 'title = "Tandem"\n[Parameters]', "utf-8"),
        ("when", "WHEN", "utf-8"),
        (" = ", "\u00a0= ", "utf-8"),
        ('"3/2"', "1.5", "utf-8"),
        ('"3/2"', "1_5.0e-1", "utf-8"),
        ('"3/2"', '"mu2 + 1/4"', "utf-8"),
    ],
)
def test_other_spellings_give_the_same_chain(tmp_path, old, new, encoding):
    assert mean_of(tmp_path, TANDEM.replace(old, new), encoding) == mean_of(tmp_path, TANDEM)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"3/2"', "1,5", "line 7: .*decimals with a point"),
        ('"3/2"', '"1,5"', "parameter mu1: .*decimals with a point"),
        ('"3/2"', "3/2", "line 7: .*in quotes"),
        ('"3/2"', "“3/2”", "line 7: .*straight quotes"),
        ('"3/2"', "nan", "parameter mu1: .*nan"),
        ('"3/2"', "[1, 2]", "parameter mu1: expected a number"),
        ('"3/2"', "2020-01-01", "parameter mu1: expected a number"),
        ('"3/2"', "[" * 5000, "nested|TOML"),
        ("[state]", "[states]", "did you mean 'state'"),
        ("[events.arrival]", "[events]", "must be a table"),
        ('rate = "lam"', 'rates = "lam"', "event 'arrival': unknown key 'rates'"),
        ('{ a = "a + 1" }', '"a + 1"', "event 'arrival': write `then` as a table"),
        ("a = 0", "a = 0.5", "state variable a: .*whole number"),
        (TANDEM, "", "no state"),
    ],
    ids=range(14),
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match="chain.toml.*(" + message + ")"):
        mean_of(tmp_path, TANDEM.replace(old, new))
