import json
from pathlib import Path

import pytest

import symq
from symq.cli.main import run
from symq.errors import InputWarning
from symq.markov import read_chain

NOTES = [("cp1252", "café, Größe"), ("cp1251", "проверка очереди")]
CASE = {"model": "M/M/m", "quantity": "mean_number", "load": "0.5", "servers": "1"}
TANDEM = (Path(__file__).parents[2] / "examples/tandem.toml").read_text()


def saved(folder, text, encoding):
    (folder / "file").write_bytes(text.encode(encoding))
    return folder / "file"


@pytest.mark.parametrize(("encoding", "note"), NOTES)
def test_a_note_in_a_code_page_costs_only_a_warning(tmp_path, encoding, note):
    case = CASE | {"note": note}
    table = f"{note}\n{';'.join(case)}\n{';'.join(case.values())}\n"
    for text in (table, json.dumps(case, ensure_ascii=False)):
        with pytest.warns(InputWarning, match=f"read as {encoding}.* note"):
            assert symq.read_cases(saved(tmp_path, text, encoding)) == [case]
    with pytest.warns(InputWarning):
        chain = read_chain(saved(tmp_path, f'title = "{note}"\n{TANDEM}# {note}', encoding))
    assert chain.variables == ("a", "b")


def test_the_command_warns_in_one_line(tmp_path, capsys):
    path = saved(tmp_path, json.dumps(CASE | {"Größe": 1}, ensure_ascii=False), "cp1252")
    assert run(["eval", "--file", str(path), "--digits", "2", "--ignore", "Größe"]) == 0
    output, errors = capsys.readouterr()
    assert (output, errors.count("\n")) == ("1.0  (exact)\n", 1)


def test_letters_that_bear_on_a_value_are_never_guessed(tmp_path):
    with pytest.raises(symq.InputError, match=r"line 2: 'file=é.toml' .* UTF-8"):
        symq.read_cases(saved(tmp_path, "model,file\nchain,é.toml", "cp1252"))
    with pytest.raises(symq.InputError, match=r"line 7: .* UTF-8"):
        read_chain(saved(tmp_path, TANDEM.replace('"3/2"', '"µ"'), "cp1252"))
