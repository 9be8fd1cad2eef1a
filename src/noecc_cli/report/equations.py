"""Equations as text or LaTeX, with their term counts and their cost."""

from collections.abc import Iterator
from fractions import Fraction

from noecc_cli.algebra.terms import Indices, Term
from noecc_cli.equations.factorisation import GROWING
from noecc_cli.tensors.plan.graph import Plan
from noecc_cli.wick.elements import HAMILTONIAN, Ansatz, Element, Equations
from noecc_cli.wick.names import ACTIVE, CORE, PARTICLE

_LETTERS = {CORE: "ijklmn", ACTIVE: "uvwxyz", PARTICLE: "pqrs"}
_BRAS = ("0", "singles", "doubles")
_LEGEND = (
    "Indices: i, j, ... core; u, v, ... active; p, q, ... active or virtual. Repeated indices are summed.",
    "f is the Fock matrix of the closed core, g[p,q,r,s] = <pq|rs>, t the amplitudes and D the reference's",
    "spin-free densities; upper indices come before lower ones. H leaves out the closed core's energy.",
    "R[p,q,r,s] has the bra <0|(E^pq_rs)^+, and stands for the mean of what is printed and its R[q,p,s,r].",
)


def summary(name: str, ansatz: Ansatz, equations: Equations, plan: Plan) -> list[str]:
    lines = [f"{name} ({ansatz}): {sum(map(len, equations.values()))} distinct terms"]
    lines += [f"  {_heading(element):<22}{len(terms):>7}" for element, terms in equations.items()]
    counts = {
        (p.count(CORE), p.count(PARTICLE)): count for p, count in plan.scaling(GROWING).items()
    }
    lines.append(
        f"Factorised: {sum(counts.values())} contractions an iteration, and one pass over g[p,q,r,s]."
    )
    counts[2, 4] = counts.get((2, 4), 0) + 1  # that pass, which is not part of the plan
    power = max(map(sum, counts))
    lines.append(
        f"Scaling: N^{power}. With o core and v other orbitals, the steepest contractions are"
    )
    lines += [f"  o^{o} v^{v}{counts[o, v]:>7}" for o, v in sorted(counts) if o + v == power]
    return lines


def as_text(equations: Equations) -> Iterator[str]:
    yield from ("", *_LEGEND)
    for element, terms in equations.items():
        yield from ("", _heading(element))
        for term in terms:
            names = _names(term)
            output, *factors = (
                f"{name}[{','.join(map(names.__getitem__, indices))}]" if indices else name
                for name, indices in (("R", term.output), *term.factors)
            )
            size = [] if abs(term.coefficient) == 1 and factors else [str(abs(term.coefficient))]
            yield " ".join([f"  {output}", "+=" if term.coefficient > 0 else "-=", *size, *factors])


def as_latex(equations: Equations, header: list[str]) -> Iterator[str]:
    """A whole document."""
    yield from (
        r"\documentclass{article}",
        r"\usepackage{amsmath}",
        r"\allowdisplaybreaks",
        r"\begin{document}",
    )
    yield from (r"{\footnotesize\begin{verbatim}", *header, "", *_LEGEND, r"\end{verbatim}}")
    for element, terms in equations.items():
        operator = r"\hat H" if element.operator == HAMILTONIAN else ""
        bra = rf"\text{{{_BRAS[element.bra_rank]}}}"
        yield rf"\subsection*{{$\langle{bra}|{operator}\hat W_{{{element.order}}}|0\rangle$}}"
        # TeX holds a whole alignment in memory, so long ones are split.
        for start in range(0, len(terms), 40):
            yield r"\begin{align*}"
            yield " \\\\\n".join(map(_latex_term, terms[start : start + 40]))
            yield r"\end{align*}"
    yield r"\end{document}"


def _latex_term(term: Term) -> str:
    names = _names(term)

    def tensor(name: str, indices: Indices) -> str:
        letters = [
            n if len(n) == 1 else f"{n[0]}_{{{n[1:]}}}" for n in map(names.__getitem__, indices)
        ]
        half = len(letters) // 2
        return (
            f"{name}^{{{''.join(letters[:half])}}}_{{{''.join(letters[half:])}}}"
            if letters
            else name
        )

    size: Fraction = abs(term.coefficient)
    number = (
        str(size) if size.denominator == 1 else rf"\tfrac{{{size.numerator}}}{{{size.denominator}}}"
    )
    parts = [number] * (size != 1 or not term.factors) + [
        tensor(*factor) for factor in term.factors
    ]
    sign = "+" if term.coefficient > 0 else "-"
    return f"{tensor('R', term.output)} &\\mathrel{{{sign}}}= " + r"\,".join(parts)


def _heading(element: Element) -> str:
    return (
        f"<{_BRAS[element.bra_rank]}|{'H ' * (element.operator == HAMILTONIAN)}W_{element.order}|0>"
    )


def _names(term: Term) -> dict[str, str]:
    names: dict[str, str] = {}
    for index in (*term.output, *(index for factor in term.factors for index in factor.indices)):
        if index not in names:
            letters = _LETTERS[index[0]]
            lap, place = divmod(sum(other[0] == index[0] for other in names), len(letters))
            names[index] = f"{letters[place]}{lap or ''}"
    return names
