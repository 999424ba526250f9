"""The rule for one class of calls, in the table of rules for every capacity."""

from dataclasses import replace
from fractions import Fraction
from itertools import chain

from exactloss.claims.language.loads import loaded, shape_of
from exactloss.claims.language.parser import nodes, parts
from exactloss.claims.language.syntax import Evaluated, Name
from exactloss.claims.proving.all_capacities import Decide, Question
from exactloss.claims.proving.argument import Argument, Paragraph
from exactloss.claims.proving.verdict import Verdict
from exactloss.claims.semantics.structure import Structure

_IN_UNITS = {"C", "b", "UTIL", "U", "V"}


def by_barrier(question: Question, decide: Decide) -> Verdict | str | None:
    """Prove or refute a claim on one class. Other questions get None.

    Parameters
    ----------
    question : Question
        The claim and its scope.
    decide : callable
        The prover for one system.

    Returns
    -------
    Verdict, str or None
        The verdict, or the reason why there is none.
    """
    structure = Structure.of(question.model)
    if len(structure.routes) > 1:
        return None
    for part in parts(question.claim):  # These refuse another class, and a link.
        for index in [part.index] if isinstance(part, Name) else part.classes:
            structure.class_index(index)
        structure.link_index(part.link, str(part))
    shape, has_sources = structure.traffic[0], structure.sources[0] is not None
    is_plain = structure.max_calls == (None,) and not structure.rules
    if "peakedness" in shape:
        return "the barrier method needs Pascal traffic as alpha and beta, not as a peakedness"
    if not is_plain or shape.keys() - {"pascal"} or (shape and question.capacities == "real"):
        return "the barrier method needs one Poisson, finite-source or Pascal class with no limits"
    if has_sources and not question.all_sources:
        return None
    if structure.routes != ((1,),):
        return _counted_in_calls(question, decide)
    # NumPy and SciPy are slow to import.
    from exactloss.claims.proving.barrier.attempt import BarrierAttempt
    from exactloss.claims.proving.barrier.flow import LoadFlow

    traffic = "finite" if has_sources else "pascal" if shape else "poisson"
    count = Fraction(shape["pascal"]) if shape and not question.all_sources else None
    arguments = (each.arguments for each in nodes(question.claim) if isinstance(each, Evaluated))
    per_circuit = traffic == "poisson" and any(x.word == "rho" for x, _ in chain(*arguments))
    flow = LoadFlow(traffic, question.capacities == "real" or per_circuit, per_circuit)
    return BarrierAttempt(question, flow, count, decide).verdict()


def _counted_in_calls(question: Question, decide: Decide) -> Verdict | str | None:
    """A claim that counts no units is one about size 1, on as many circuits as calls fit."""
    (size,), only = Structure.of(question.model).routes[0], question.model.classes[0]
    words = {part.word if isinstance(part, Name) else part.letter for part in parts(question.claim)}
    if size.denominator > 1 or question.capacities == "real":
        return "the barrier method needs a whole size, and at real capacities the size 1"
    if words & _IN_UNITS:
        return "the barrier method needs the size 1 for a claim that names C, b1, UTIL, U or V"
    keys = loaded(shape_of(only) | {"size": 1}, "1/2", only.call_rate)
    model = question.model.replace(capacity=1, classes=[keys])
    verdict = by_barrier(replace(question, model=model), decide)
    if not isinstance(verdict, Verdict):
        return verdict
    if verdict.certificate is None:
        return f"it fails with size 1 at C = {verdict.to_dict()['capacity']}"
    text = "The claim counts no units, so let {} be the number of calls that fit."
    first = Paragraph(text.format("C"), text.format("$C$"))
    return question.proved(verdict.certificate, Argument((first, *verdict._written().paragraphs)))
