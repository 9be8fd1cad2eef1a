"""The `table` section: how results are shown, combined and compared."""

from collections.abc import Collection, Iterable, Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from noecc_cli.base.errors import suggestion
from noecc_cli.base.text import number, whole_number
from noecc_cli.base.units import PER_HARTREE
from noecc_cli.job.document import Document, Place
from noecc_cli.job.fields import Number, Section, listed, one_of, within

REFERENCE_COLUMN = "CSF"

Unit = Annotated[str, one_of(*PER_HARTREE, hartree="Eh")]
Tolerance = Annotated[float | None, within(number, 0, 1e9)]


class DerivedRow(Section):
    name: str = ""
    gap: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    sum: dict[str, Number] = Field(default_factory=dict)
    unit: Unit | None = None
    note: str = ""

    @model_validator(mode="after")
    def _one_kind(self) -> "DerivedRow":
        if (
            bool(self.gap) == bool(self.sum)
            or len(set(self.gap)) != len(self.gap)
            or len(self.gap) not in (0, 2)
        ):
            raise ValueError("give either gap: [upper, lower] or sum: {state: factor, ...}")
        return self

    @property
    def weights(self) -> dict[str, float]:
        return self.sum or dict(zip(self.gap, (1.0, -1.0), strict=True))

    @property
    def label(self) -> str:
        terms = [
            f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):g} '}{state}"
            for state, weight in self.weights.items()
        ]
        return self.name or " ".join(terms).removeprefix("+ ")


class Quoted(Section):
    source: str
    values: dict[str, Number]


class Expectation(Section):
    value: Number
    tolerance: Tolerance = None
    printed: Number | None = None  # a published value that is known to differ
    note: str = ""

    @model_validator(mode="before")
    @classmethod
    def _value_alone(cls, value: object) -> Any:
        if isinstance(value, dict):
            return value
        number(value)
        return {"value": value}


class Expected(Section):
    source: str = ""
    tolerance: Tolerance = None
    values: dict[str, dict[str, Expectation]] = Field(default_factory=dict)


class Table(Section):
    energy: Annotated[str, one_of("total", "correlation")] = "total"
    unit: Unit = "Eh"
    decimals: Annotated[int | None, within(whole_number, 0, 14)] = None
    columns: tuple[str, ...] = ()
    rows: tuple[DerivedRow, ...] | None = None  # None: the gaps between comparable states
    spin_ladder: tuple[str, ...] = ()
    quoted: dict[str, Quoted] = Field(default_factory=dict)
    expected: Expected = Expected.model_validate({})

    def check_names(
        self, document: Document, states: Sequence[str], methods: Sequence[str]
    ) -> None:
        """Refuse a name that refers to no row or column, which would otherwise be passed over."""

        def known(names: Iterable[str], choices: Collection[str], *place: str | int) -> None:
            for name in names:
                if name not in choices:
                    where: Place = ("table", *place, name)
                    raise document.error(
                        where, f"no such row or column; {suggestion(name, choices)}"
                    )

        rows = dict.fromkeys(states)
        for position, row in enumerate(self.rows or ()):
            known(row.weights, states, "rows", position)
            if row.label in rows:
                raise document.error(
                    ("table", "rows", position), f"'{row.label}' names two rows; rename one"
                )
            rows[row.label] = None
        computed = self.computed_columns(methods)
        for column, quoted in self.quoted.items():
            if column in computed:
                raise document.error(
                    ("table", "quoted", column), "this column is computed; rename it"
                )
            known(quoted.values, states, "quoted", column, "values")
        known(self.columns, [*computed, *self.quoted], "columns")
        known(self.expected.values, rows, "expected", "values")
        for name, cells in self.expected.values.items():
            known(cells, computed, "expected", "values", name)
            if self.expected.tolerance is None and any(
                cell.tolerance is None for cell in cells.values()
            ):
                raise document.error(
                    ("table", "expected"), "no tolerance; add one, in the table's unit"
                )

    def computed_columns(self, methods: Sequence[str]) -> list[str]:
        return [REFERENCE_COLUMN, *methods] if self.energy == "total" else list(methods)
