"""Building blocks of the schema: sections of keys, and conversions from text."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from noecc_cli.base.errors import InputError, suggestion
from noecc_cli.base.text import number, plain_minus, whole_number
from noecc_cli.job.document import Place, key_name

T = TypeVar("T")


def normalised_keys(mapping: object) -> dict[str, Any]:
    if not isinstance(mapping, dict):
        raise ValueError("expected keys and values, as in 'key: value'")
    result: dict[str, Any] = {}
    for key, value in mapping.items():
        if key_name(key) in result:
            raise InputError("this key is given twice; keep one", key)
        result[key_name(key)] = value
    return result


class Section(BaseModel):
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
        return suggestion(key, cls.model_fields)


def explain(error: ValidationError) -> tuple[Place, str]:
    """Where the first fault is, and what to tell the user."""
    fault = error.errors()[0]
    cause = fault.get("ctx", {}).get("error")
    if cause is not None:
        key = getattr(cause, "key", "")
        return (*fault["loc"], key) if key else fault["loc"], str(cause)
    wanted = {"string_type": "text", "tuple_type": "a list", "dict_type": "keys and values"}
    if fault["type"] in wanted:
        return fault["loc"], f"expected {wanted[fault['type']]} here"
    return fault["loc"], "missing; add this key" if fault["type"] == "missing" else fault[
        "msg"
    ].lower()


def choose(value: object, choices: Mapping[str, T]) -> T:
    for name, result in choices.items():
        if isinstance(value, str) and key_name(plain_minus(value)) == key_name(name):
            return result
    raise ValueError(f"{value!r} is not known; {suggestion(str(value), choices)}")


def one_of(*names: str, **synonyms: str) -> BeforeValidator:
    spellings = {name: name for name in names}
    return BeforeValidator(
        lambda value: synonyms.get(str(value).lower()) or choose(value, spellings)
    )


def flag(value: object) -> bool:
    spoken = {"yes": "true", "on": "true", "no": "false", "off": "false"}.get(
        str(value).lower(), value
    )
    return choose(spoken, {"true": True, "false": False})


def within(convert: Callable[[object], float], least: float, most: float) -> BeforeValidator:
    def check(text: object) -> float:
        if not least <= (value := convert(text)) <= most:
            raise ValueError(f"{text} is out of range; choose a value from {least:g} to {most:g}")
        return value

    return BeforeValidator(check)


def listed(value: object) -> list[Any]:
    """One item stands for a list of one."""
    return value if isinstance(value, list) else [value]


Flag = Annotated[bool, BeforeValidator(flag)]
Number = Annotated[float, BeforeValidator(number)]
Whole = Annotated[int, BeforeValidator(whole_number)]
