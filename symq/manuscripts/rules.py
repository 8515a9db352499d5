"""The rules by which a link that fails is no slip. The report names the one that applied."""

from enum import StrEnum


class Rule(StrEnum):
    UNCLEAR_SIDE = "unclear side: it is not clear where a side, a sum or an integral begins or ends"
    OPERATOR = "operator: a word, letter or star in it may be an operator"
    DENIED = "denied: the text may itself call it false"
    POSED = "posed: it may define, assume or pose an equation to be solved"
    UNITS = "units: its sides may be in different units"
    ROUNDING = "rounding: one side may be the other, rounded"
    MATRICES = "matrices: it may hold for its matrices although it fails for numbers"
    OTHER_CASE = "other case: the definitions that make it fail may belong to another case"
    UNSPECIFIED = "unspecified terms: the words may say more of its functions or sequences"
    HIDDEN_VALUE = "hidden value: the words may give a value to a name on one side"
    REGION = "region: it holds at some points, or fails at too few"
    NO_MEND = "no mend: no single edit makes it hold, so it may be misread"
