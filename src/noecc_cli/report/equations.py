"""Equations as text or LaTeX, with their term counts and their cost."""

from collections import Counter
from collections.abc import Iterator

from noecc_cli.algebra.terms import Indices, Term
from noecc_cli.equations.prices import GROWING
from noecc_cli.tensors.plan.graph import Plan
from noecc_cli.wick.elements import HAMILTONIAN, Ansatz, Element, Equations
from noecc_cli.wick.names import ACTIVE, CORE, PARTICLE

_LETTERS = {CORE: "ijklmn", ACTIVE: "uvwxyz", PARTICLE: "pqrs"}
_BRAS = ("0", "singles", "doubles")
_TERMS_PER_ALIGNMENT = 40  # TeX holds a whole alignment in memory
_LEGEND = (
    "Indices: i, j, ... core; u, v, ... active; p, q, ... active or virtual. "
    "Repeated indices are summed.",
    "f is the Fock matrix of the closed core, g[p,q,r,s] = <pq|rs>, "
    "t the amplitudes and D the reference's",
    "spin-free densities; upper indices come before lower ones. "
    "H leaves out the closed core's energy.",
    "R[p,q,r,s] has the bra <0|(E^pq_rs)^+, "
    "and stands for the mean of what is printed and its R[q,p,s,r].",
)


def summary(name: str, ansatz: Ansatz, equations: Equations, sums: Plan) -> list[str]:
    """The number of terms in each matrix element, and the scaling of their factorised sums."""
    total = sum(map(len, equations.values()))
    lines = [f"{name} ({ansatz}): {total} distinct terms"]
    lines += [f"  {_heading(element):<22}{len(terms):>7}" for element, terms in equations.items()]

    counts: Counter[tuple[int, int]] = Counter()  # by the powers of o and v
    for spaces, count in sums.scaling(GROWING).items():
        counts[spaces.count(CORE), spaces.count(PARTICLE)] += count
    lines.append(
        f"Factorised: {counts.total()} contractions an iteration, and one pass over g[p,q,r,s]."
    )
    counts[2, 4] += 1  # that pass, which is not among the sums
    power = max(map(sum, counts))
    lines.append(
        f"Scaling: N^{power}. With o core and v other orbitals, the steepest contractions are"
    )
    lines += [f"  o^{o} v^{v}{counts[o, v]:>7}" for o, v in sorted(counts) if o + v == power]
    return lines


def as_text(equations: Equations) -> Iterator[str]:
    """A legend, then a line for each term, such as `R += 2 f[i,p] t[p,i]`."""
    yield ""
    yield from _LEGEND
    for element, terms in equations.items():
        yield ""
        yield _heading(element)
        yield from map(_text_term, terms)


def as_latex(equations: Equations, header: list[str]) -> Iterator[str]:
    """The lines of a whole document, which starts with `header` and the legend."""
    yield r"\documentclass{article}"
    yield r"\usepackage{amsmath}"
    yield r"\allowdisplaybreaks"
    yield r"\begin{document}"
    yield r"{\footnotesize\begin{verbatim}"
    yield from (*header, "", *_LEGEND)
    yield r"\end{verbatim}}"
    for element, terms in equations.items():
        operator = r"\hat H" if element.operator == HAMILTONIAN else ""
        bra = rf"\text{{{_BRAS[element.bra_rank]}}}"
        yield rf"\subsection*{{$\langle{bra}|{operator}\hat W_{{{element.order}}}|0\rangle$}}"
        for start in range(0, len(terms), _TERMS_PER_ALIGNMENT):
            yield r"\begin{align*}"
            yield " \\\\\n".join(map(_latex_term, terms[start : start + _TERMS_PER_ALIGNMENT]))
            yield r"\end{align*}"
    yield r"\end{document}"


def _text_term(term: Term) -> str:
    letters = _letters(term)

    def tensor(name: str, indices: Indices) -> str:
        return f"{name}[{','.join(letters[index] for index in indices)}]" if indices else name

    words = [tensor(*factor) for factor in term.factors]
    if _shows_its_coefficient(term):
        words.insert(0, str(abs(term.coefficient)))
    sign = "+" if term.coefficient > 0 else "-"
    return f"  {tensor('R', term.output)} {sign}= {' '.join(words)}"


def _latex_term(term: Term) -> str:
    letters = {
        index: letter if len(letter) == 1 else f"{letter[0]}_{{{letter[1:]}}}"
        for index, letter in _letters(term).items()
    }

    def tensor(name: str, indices: Indices) -> str:
        half = len(indices) // 2
        upper = "".join(letters[index] for index in indices[:half])
        lower = "".join(letters[index] for index in indices[half:])
        return f"{name}^{{{upper}}}_{{{lower}}}" if indices else name

    words = [tensor(*factor) for factor in term.factors]
    if _shows_its_coefficient(term):
        top, bottom = abs(term.coefficient).as_integer_ratio()
        words.insert(0, str(top) if bottom == 1 else rf"\tfrac{{{top}}}{{{bottom}}}")
    sign = "+" if term.coefficient > 0 else "-"
    return f"{tensor('R', term.output)} &\\mathrel{{{sign}}}= " + r"\,".join(words)


def _shows_its_coefficient(term: Term) -> bool:
    return abs(term.coefficient) != 1 or not term.factors


def _heading(element: Element) -> str:
    operator = "H " if element.operator == HAMILTONIAN else ""
    return f"<{_BRAS[element.bra_rank]}|{operator}W_{element.order}|0>"


def _letters(term: Term) -> dict[str, str]:
    """The usual letter for each index, in order of appearance; numbered once they run out."""
    in_factors = [index for factor in term.factors for index in factor.indices]
    used: Counter[str] = Counter()
    letters = {}
    for index in dict.fromkeys([*term.output, *in_factors]):
        space = index[0]
        lap, place = divmod(used[space], len(_LETTERS[space]))
        letters[index] = f"{_LETTERS[space][place]}{lap or ''}"
        used[space] += 1
    return letters
