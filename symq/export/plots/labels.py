"""Titles, axis labels and legend entries, in the symbols that the model declares."""

import re
import textwrap
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from matplotlib.mathtext import MathTextParser

from symq.markov import Chain
from symq.models.declaration import Key, Keys, Model, Quantity, label_of
from symq.models.registry import find_model

_MAX_VALUE = 48  # characters; longer values, such as matrices, stay out of the title
_TITLE_WIDTH = 64
_YLABEL_WIDTH = 44


@dataclass(frozen=True)
class Subject:
    """The quantity that a plot shows. Of a table, `rows` has the text of each row that is drawn."""

    model: Model
    quantity: Quantity
    rows: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def named(cls, model: str, quantity: str) -> "Subject":
        declared = find_model(model)
        return cls(declared, declared.quantity(quantity))

    def key_label(self, name: str) -> str:
        # A key that gives way may mean something else to the user.
        if not (key := self._key(name)) or key.gives_way or self._names_rows(name):
            return self.symbol(name)
        return f"{_plain(label_of(key))}, {self.symbol(name)}"

    def quantity_label(self) -> str:
        label = _plain(label_of(self.quantity))
        return f"{textwrap.fill(label, _YLABEL_WIDTH)}, {self.quantity_symbol()}"

    def quantity_symbol(self) -> str:
        return _math(self.quantity.symbol, self.quantity.name)

    def symbol(self, name: str) -> str:
        key = self._key(name)
        return _math(key.symbol, name) if key else _plain(name)

    def setting(self, name: str, value: object) -> str:
        """`m = 2`; a law goes by its key's name, as its symbol would stand for a function."""
        text = " ".join(str(value).split())
        if self._names_rows(name) and text in self.rows:
            return _plain(self.rows[text].replace("=", " = "))
        if name == "order":
            return f"order {self.symbol(name)} = {_plain(text)}"
        if "(" in text and text[0].isalpha():
            return _plain(f"{name} ~ {text}" if name != "law" else text)
        return f"{self.symbol(name)} = {_plain('∞' if text == 'inf' else text)}"

    def title(self, keys: Keys, varying: Collection[str]) -> str:
        lines, width = [self.model.name.replace("inf", "∞")], len(self.model.name)
        separator = ":  "
        for name, value in keys.items():
            text = str(value)
            if (
                name in (*varying, "time_limit")
                or value is None
                or isinstance(value, Chain)
                or len(text) > _MAX_VALUE
                or "[[" in text
            ):
                continue
            length = len(text) + (len(name) + 5 if "(" in text else 7)
            if width + length > _TITLE_WIDTH:
                lines[-1] += separator.strip()
                lines.append("")
                width, separator = 0, ""
            lines[-1] += separator + self.setting(name, value)
            width, separator = width + length, ",  "
        return "\n".join(lines)

    def _names_rows(self, name: str) -> bool:
        return self.quantity.rows is not None and name == self.quantity.rows.key

    def _key(self, name: str) -> Key | None:
        keys = self.model.keys(self.quantity)
        return next((key for key in keys if key.name == name), None)


def _plain(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def _math(latex: str, fallback: str) -> str:
    """Matplotlib knows only a part of LaTeX."""
    latex = re.sub(r"\\([lg]e)(?![a-zA-Z])", r"\\\1q", latex)  # it has \leq and not \le
    try:
        MathTextParser("path").parse(f"${latex}$")
    except ValueError:
        return _plain(fallback)
    return f"${latex}$"
