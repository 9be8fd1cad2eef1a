"""Building blocks for the models of the input: sections of keys, and conversions from text.

Every value arrives as text, or as a list or a dict of such. A field names its conversion:

    class Example(Section):
        shape: Annotated[str, one_of("linear", "bent")] = "linear"
        steps: Annotated[int, within(whole_number, 1, 100)] = 10
        verbose: Flag = False

A conversion refuses a value by raising ValueError, and `explain` finds its message again.
"""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from noecc_cli.base.errors import InputError, suggestion
from noecc_cli.job.document import Place, key_name
from noecc_cli.job.numerals import number, plain_minus, whole_number

T = TypeVar("T")

# Our words for the faults that pydantic finds by itself.
_FAULT_MESSAGES = {
    "string_type": "expected text here",
    "tuple_type": "expected a list here",
    "dict_type": "expected keys and values here",
    "missing": "missing; add this key",
}
_FLAG_SYNONYMS = {"yes": "true", "on": "true", "no": "false", "off": "false"}


def normalised_keys(mapping: object) -> dict[str, Any]:
    """The mapping with its keys spelt as by `key_name`.

    Raises ValueError if it is no mapping, and InputError if two of its keys become the same.
    """
    if not isinstance(mapping, dict):
        raise ValueError("expected keys and values, as in 'key: value'")
    entries: dict[str, Any] = {}
    for key, value in mapping.items():
        name = key_name(key)
        if name in entries:
            raise InputError("this key is given twice; keep one", key)
        entries[name] = value
    return entries


class Section(BaseModel):
    """A frozen group of keys, in any letter case. An unknown key is refused with advice."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, mapping: object) -> dict[str, Any]:
        entries = normalised_keys(mapping)
        for key in entries:
            if key not in cls.model_fields:
                raise InputError(f"unknown key; {cls.advice(key)}", key)
        return entries

    @classmethod
    def advice(cls, key: str) -> str:
        """What to tell a user who wrote this unknown key. A section may know likelier mistakes."""
        return suggestion(key, cls.model_fields)


def explain(error: ValidationError) -> tuple[Place, str]:
    """Where in the section the first fault is, and what to tell the user."""
    fault = error.errors()[0]
    place = fault["loc"]
    cause = fault.get("ctx", {}).get("error")  # what one of our conversions raised
    if cause is None:
        return place, _FAULT_MESSAGES.get(fault["type"], fault["msg"].lower())
    if isinstance(cause, InputError) and cause.key:
        place = (*place, cause.key)
    return place, str(cause)


def choose(value: object, choices: Mapping[str, T]) -> T:
    """Look a word up, as loosely as a key. Raises ValueError, with a suggestion, if it is absent.

    >>> choose("By Order", {"by-order": 1, "whole": 2})
    1
    """
    if isinstance(value, str):
        word = key_name(plain_minus(value))
        for name, meaning in choices.items():
            if word == key_name(name):
                return meaning
    raise ValueError(f"{value!r} is not known; {suggestion(str(value), choices)}")


def one_of(*names: str, **synonyms: str) -> BeforeValidator:
    """A conversion to one of the names. Synonyms, in lower case, are taken but never suggested.

    So `one_of("angstrom", "bohr", au="bohr")` reads both `Bohr` and `AU` as "bohr".
    """
    spellings = {name: name for name in names}

    def convert(value: object) -> str:
        word = str(value).lower()
        if word in synonyms:
            return synonyms[word]
        return choose(value, spellings)

    return BeforeValidator(convert)


def flag(value: object) -> bool:
    """True for true, yes or on, and False for false, no or off. Raises ValueError otherwise."""
    word = _FLAG_SYNONYMS.get(str(value).lower(), value)
    return choose(word, {"true": True, "false": False})


def within(convert: Callable[[object], float], least: float, most: float) -> BeforeValidator:
    """A conversion by `convert` that refuses a value below `least` or above `most`."""

    def convert_and_check(text: object) -> float:
        value = convert(text)
        if not least <= value <= most:
            raise ValueError(f"{text} is out of range; choose a value from {least:g} to {most:g}")
        return value

    return BeforeValidator(convert_and_check)


def listed(value: object) -> list[Any]:
    """One item stands for a list of one.

    >>> listed("fci"), listed(["uccsd", "fci"])
    (['fci'], ['uccsd', 'fci'])
    """
    return value if isinstance(value, list) else [value]


Flag = Annotated[bool, BeforeValidator(flag)]
Number = Annotated[float, BeforeValidator(number)]
Whole = Annotated[int, BeforeValidator(whole_number)]
