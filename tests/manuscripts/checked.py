"""Check a small manuscript from a string."""

from symq.manuscripts.checking import check_manuscript


def results(folder, text, name="paper.tex", seconds=0, **options):
    """With no `seconds` nothing is proved, so what holds is `supported`."""
    (path := folder / name).write_text(text, encoding="utf-8")
    return list(check_manuscript(str(path), seconds=seconds, **options))


def verdicts(folder, text, **options):
    return [result.answer.verdict for result in results(folder, text, **options)]


def slips(folder, text, **options):
    return [x for x in results(folder, text, **options) if x.answer.verdict == "refuted"]
