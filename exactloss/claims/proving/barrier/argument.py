"""A proof for one class at all capacities, written out for a person to follow."""

import re
from collections.abc import Iterator
from fractions import Fraction

from exactloss.claims.proving.argument import Argument, Paragraph, typewriter
from exactloss.claims.proving.barrier.certificate import RELATION, Names, terms_of, written
from exactloss.claims.proving.barrier.functions import FIRST, SECOND, FlowFunction, Poly
from exactloss.claims.proving.barrier.identities import SignedSum
from exactloss.claims.proving.barrier.lemmas import SignLemma
from exactloss.claims.proving.barrier.obligations import ANY, FAILS, NO_INTERVAL, Reduction
from exactloss.claims.proving.barrier.quantities import Factored, Quantity, QuantityTable, SignCase

_WIDTH = 72
_SYMBOLS = (
    (r"\bmu\b", r"\\mu"),
    (r"\b([prL])([0-9]+)", r"\1_{\2}"),
    (r"\^([0-9]+)", r"^{\1}"),
    (r"\bsqrt\((.*)\)", r"\\sqrt{\1}"),
    (r"\*", r"\\,"),
    (">=", r"\\ge"),
    ("<=", r"\\le"),
    ("!=", r"\\ne"),
)
_NOTATION = {
    "poisson": (
        "Write $a$ for the load, $u = a*B$ for the lost load, $m = a - u$ for the carried load, "
        "$y = C - m$ for the mean number of idle circuits, and $v = m - u*y$ for the variance of "
        "the number of busy ones.",
        "u' = u*(1 + y),   y' = -v,   v' = v*(1 + u) - u*y*(1 + y)",
    ),
    "finite": (
        "Write $a$ for the load per idle source, $M$ for the sources less the circuits, $m$ for "
        "the carried load, $u$ for the lost load, $y = C - m$ for the mean number of idle "
        "circuits, and $v$ for the variance of the number of busy ones. With $w = 1 + a$ they "
        "obey $u = a*(C + M) - w*m$ and $w*v = m - u*y$.",
        "a' = a,   u' = u*(1 + y),   y' = -v,   w*v' = v*(1 - a + u) - u*y*(1 + y)",
    ),
    "pascal": (
        "Calls arrive at the rate $a*(M + n)$ when $n$ are in progress. Write $m$ for the carried "
        "load, $u$ for the lost load, $y = C - m$ for the mean number of idle circuits, and $v$ "
        "for the variance of the number of busy ones. With $w = 1 - a$ they obey $u = a*M - w*m$ "
        "and $w*v = m - u*y$.",
        "a' = a,   u' = u*(1 + y),   y' = -v,   w*v' = v*(1 + a + u) - u*y*(1 + y)",
    ),
}
_IN_CAPACITY = (
    "Let $L1$ and $L2$ be $B$ times the first and the second derivative of $1/B$ in $C$. They are "
    "positive too, with $L1' = u*L1 - 1$ and $L2' = u*L2 - 2*L1$."
)
_PER_CIRCUIT = (
    "Here `rho1` is the load per circuit, $a/C$, and $C$ is any positive real number. So the "
    "derivative in the capacity is $d/dC + (a/C)*d/da$."
)


def argument(
    reduction: Reduction, table: QuantityTable, lemmas: list[SignLemma], names: Names
) -> Argument:
    """The notation, the quantities, what must be shown of them, and the lemmas that show it."""
    return Argument(tuple(_Writer(reduction, table, lemmas, names).paragraphs()))


class _Writer:
    def __init__(
        self, reduction: Reduction, table: QuantityTable, lemmas: list[SignLemma], names: Names
    ) -> None:
        self._reduction, self._table, self._names = reduction, table, names
        self._lemmas = [lemma for lemma in lemmas if not _is_obvious(lemma)]
        self._scope = {
            table.single(each.function)[0]: each.signs
            for each in reduction.scope
            if each.signs == {0, 1}
        }
        self._shown: dict[Quantity, None] = {}

    def paragraphs(self) -> Iterator[Paragraph]:
        words, equations = _NOTATION[self._reduction.flow.traffic]
        yield _prose(f"{words} All are positive. With a prime for $a*d/da$ at fixed capacity,")
        yield _display(equations + ".")
        if any(each.holds(FIRST, SECOND) for each in self._names):
            yield _prose(_IN_CAPACITY)
        if self._reduction.flow.per_circuit:
            yield _prose(_PER_CIRCUIT)
        body = list(self._reduced())
        for number, lemma in enumerate(self._lemmas, 1):
            body += self._lemma(number, lemma)
        roots = self._reduction.translator.radicands
        lines = [f"r{n} = sqrt({_quotient(f)})" for n, f in enumerate(roots, 1)]
        lines += [f"{x} = {_text(q.written)}" for q, x in self._names.items() if q in self._shown]
        if lines:
            yield _prose("Let")
            yield _display(*(line + "," for line in lines[:-1]), lines[-1] + ".")
        yield from body
        if self._lemmas:
            yield _prose("These lemmas leave no way for the claim to fail.")

    def _name(self, quantity: Quantity) -> str:
        """A short polynomial stands for itself."""
        if quantity.is_brief:
            return f"({_text(quantity.written)})"
        if quantity.parts and len(quantity.written) == 1:
            return _text(quantity.written)
        self._shown[quantity] = None
        return self._names[quantity]

    def _sum(self, terms: SignedSum) -> str:
        used = {x: self._name(x) for _, powers in terms for x in powers if isinstance(x, Quantity)}
        return written(sorted(terms, key=lambda term: term[0] < 0), used)

    def _product(self, f: Factored) -> str:
        powers = {each: 2 - abs(k) % 2 for each, k in f.powers.items()}
        return _bare(self._sum([(Fraction(f.sign), powers)])) if f.sign else "0"

    def _signs(self, case: SignCase) -> str:
        relations = RELATION | {ANY - {0}: "!="}
        parts = [
            f"${_bare(self._name(each))} {relations[signs].replace('==', '=')} 0$"
            for each, signs in case.items()
        ]
        return _listed(parts)

    def _reduced(self) -> Iterator[Paragraph]:
        said, rooted = set[str](), dict[Quantity, None]()
        for risk in self._reduction.risks:
            last = risk.choices[0][-1]
            f = self._table.factored(last.function)
            if risk.what != FAILS and not f.powers:
                continue
            for demand in (
                each for each in risk.given if each.text and each.function and each.text not in said
            ):
                said.add(demand.text)
                own = self._table.factored(demand.function)
                rooted |= dict.fromkeys(q for q in own.quantities(roots=True) if q.parts)
                sign = RELATION[frozenset(own.sign * s for s in demand.signs)].replace("==", "=")
                own = own._replace(sign=abs(own.sign))
                yield _prose(
                    f"The condition `{demand.text}` says that ${self._product(own)} {sign} 0$."
                )
            rooted |= dict.fromkeys(q for q in f.quantities(roots=True) if q.parts)
            if (text := self._risk(risk.what, last.text, f, last.signs)) not in said:
                said.add(text)
                yield _prose(text)
        for quantity in rooted:
            r, s, t, squares = map(self._product, quantity.parts)
            if len(quantity.written) > 1:
                yield _prose(
                    f"Write ${self._name(quantity)}$ as $s + t*r$, where $r$ is its last root. "
                    f"Then $s$, $t$, $r^2$ and $s^2 - t^2*r^2$ have the signs of ${s}$, ${t}$, "
                    f"${r}$ and ${squares}$, and these settle its own."
                )

    def _risk(self, what: str, subject: str, f: Factored, wrong: frozenset[int]) -> str:
        if what == NO_INTERVAL:
            return (
                f"The slope of the next condition has the sign of ${self._product(f)}$. The "
                "condition holds on an interval if this has one sign at all its boundary points."
            )
        wanted = (RELATION | {ANY - {0}: "!="})[ANY - wrong].replace("==", "=")
        if what != FAILS:
            return f"For the claim to be defined, we need ${self._product(f)} {wanted} 0$."
        subject = subject[0].upper() + subject[1:]
        if not f.powers:
            word = {
                1: "a quotient of positive terms",
                0: "zero",
                -1: "minus a quotient of positive terms",
            }
            return (
                f"{subject} is {word[f.sign]}"
                + ", as required." * (f.sign not in wrong)
                + ", so the conditions must fail." * (f.sign in wrong)
            )
        product = self._product(f)
        return f"{subject} has the sign of ${product}$, so we need ${product} {wanted} 0$."

    def _lemma(self, number: int, lemma: SignLemma) -> Iterator[Paragraph]:
        never = {q: s for q, s in lemma.never.items() if self._scope.get(q) != s} or lemma.never
        last = max(never, key=lambda each: (not each.is_elementary, len(each.polynomial)))
        given = {each: signs for each, signs in never.items() if each is not last}
        claim = self._signs({last: ANY - never[last]})
        head = f"Lemma {number}. " + (f"If {self._signs(given)}, then" if given else "Always")
        cited = sorted(
            {self._lemmas.index(each) + 1 for each in lemma.uses if each in self._lemmas}
        )
        uses = f" We use Lemma{'s' * (len(cited) > 1)} {_listed(list(map(str, cited)))}." * bool(
            cited
        )
        head, details = f"{head} {claim}.", lemma.details
        if lemma.rule == "cases":
            yield _prose(f"{head} Split by the sign of ${_bare(self._name(details['on']))}$.{uses}")
        elif lemma.rule == "intervals":
            yield _prose(f"{head} {_intervals(details['capacities'], details['loads'])}")
        elif lemma.rule == "identity":
            yield _prose(
                f"{head}{uses} Otherwise the signs of the terms would contradict the identity"
            )
            yield _display(self._equation(details["zero"], last) + ".")
        else:
            yield from self._barrier(f"{head}{uses} Suppose that this fails at some load.", lemma)

    def _equation(self, terms: SignedSum, left: object, sign: int = 1, symbol: str = "") -> str:
        """The terms that hold `left` on one side, and the others on the other."""
        own = [(-c, powers) for c, powers in terms if left in powers]
        rest = [(c, powers) for c, powers in terms if left not in powers]
        if symbol:
            own = [(c * sign, powers) for c, powers in own]
        if own and all(c < 0 for c, _ in own) and not symbol:
            own, rest = ([(-c, powers) for c, powers in side] for side in (own, rest))
        return re.sub(r"\bD\b", symbol, f"{self._sum(own)} = {self._sum(rest)}")

    def _barrier(self, head: str, lemma: SignLemma) -> Iterator[Paragraph]:
        direction, fails = lemma.details["direction"], lemma.details["fails"]
        way, end = "rises" if direction > 0 else "falls", lemma.details["towards"]
        for quantity, terms in lemma.details["stays"].items():
            signs = lemma.never[quantity]
            kept = f"As the load {way}, {self._signs({quantity: signs})} persists, because"
            yield _prose(f"{head} {kept}".strip())
            symbol = self._name(quantity) + "'"
            yield _display(self._equation(terms, "D", direction * sum(signs), symbol) + ".")
            head = ""
        leading = [f"${_factorised(f)}$" for f in lemma.details["end"].leading]
        opposite = self._signs({fails: ANY - lemma.never[fails]})
        powers = {"infinity": "$1/a$", "one": "$w$", "zero": "$a$ and $u$"}[end]
        first = leading[0] if len(leading) == 1 else f"one of {_listed(leading)}"
        yield _prose(
            f"But {opposite} as the load tends to {end}: in powers of {powers}, its leading "
            + (
                f"coefficient has the sign of {first}."
                if first != "$1$"
                else "coefficient is positive."
            )
        )


def _is_obvious(lemma: SignLemma) -> bool:
    """Such as that C - 1 is not zero if C - 2 is positive."""
    return all(not each.moves and each.polynomial.total_degree() == 1 for each in lemma.never)


def _intervals(capacities: list[Fraction], loads: dict[Fraction, list[Fraction]]) -> str:
    if not capacities:
        return (
            "This is plain from the signs of the coefficients, as a polynomial in $a$, $C$ and $y$."
        )
    text = "The signs of the coefficients show this"
    if not loads:
        return f"{text} at and between the capacities {_listed(list(map(str, capacities)))}."
    return (
        f"For $C$ = {_listed(list(map(str, loads)))}, $y$ is a rational function of the load. "
        f"{text} there, on the intervals of loads that the certificate lists."
    )


def _text(p: Poly) -> str:
    return written(terms_of(p), {})


def _quotient(f: FlowFunction) -> str:
    return _text(f.top) if f.bottom.is_one() else f"({_text(f.top)})/({_text(f.bottom)})"


def _factorised(f: FlowFunction) -> str:
    """A positive multiple of the function, whose denominator is positive."""
    content, factors = f.top.factor()
    parts = [(_text(p) if len(p) == 1 else f"({_text(p)})") + f"^{k}" * (k > 1) for p, k in factors]
    return _bare("-" * (content < 0) + ("*".join(parts) or "1"))


def _bare(text: str) -> str:
    return text[1:-1] if re.fullmatch(r"\([^()]*\)", text) else text


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _formula(text: str) -> str:
    for pattern, replacement in _SYMBOLS:
        text = re.sub(pattern, replacement, text)
    return text.replace(",   ", r",\qquad ")


def _plain(text: str) -> str:
    return text.replace("*", " ")


def _prose(text: str) -> Paragraph:
    """Formulas stand between dollars, and text of the claim between backticks."""
    plain, latex = "", ""
    for part in re.split(r"(\$[^$]*\$|`[^`]*`)", text):
        mark, inner = part[:1], part[1:-1]
        plain += _plain(inner) if mark == "$" else inner if mark == "`" else part
        latex += (
            f"${_formula(inner)}$" if mark == "$" else typewriter(inner) if mark == "`" else part
        )
    return Paragraph(plain, re.sub(r"^Lemma [0-9]+\.", r"\\textbf{\g<0>}", latex))


def _display(*formulas: str) -> Paragraph:
    """Long formulas are broken before a sign, except inside a root."""
    lines = []
    for formula in formulas:
        pieces = (
            [formula]
            if "sqrt" in formula or ",   " in formula
            else re.split(" (?=[-+=] )", formula)
        )
        lines.append(pieces[0])
        for piece in pieces[1:]:
            if len(lines[-1]) + len(piece) < _WIDTH:
                lines[-1] += f" {piece}"
            else:
                lines.append(f"    {piece}")
    rows = [r"&\qquad " * line.startswith(" ") or "&" for line in lines]
    latex = r" \\ ".join(
        row + _formula(line.strip()) for row, line in zip(rows, lines, strict=True)
    )
    latex = rf"\begin{{aligned}} {latex} \end{{aligned}}" if len(lines) > 1 else latex[1:]
    return Paragraph(_plain("\n".join(lines)), latex, displayed=True)
