"""The report of `optimize`."""

from typing import Any

from exactloss.analysis.admission.optimum import BestPolicy, Optimum
from exactloss.analysis.request import Kind, Request
from exactloss.arithmetic.enclosure import Enclosure
from exactloss.arithmetic.precision import enclose
from exactloss.io.report import Report, Table
from exactloss.models.traffic import plain


def optimum_report(optimum: Optimum, digits: int | None) -> Report:
    """One row for each family. The JSON holds each policy in full, as a model file would."""
    policies, best = list(optimum.policies.values()), optimum.best
    rewards = [each.reward for each in best.model.classes]
    kind = Request(digits).rigorous_kind
    is_overall = "optimal" in optimum.policies
    document = {
        "kind": kind,
        "rewards": rewards,
        "best": best.family,
        "best_of_all_policies": is_overall,
        "policies": list(map(_fields, policies)),
        "skipped": optimum.skipped,
    }
    accuracy = "Exact" if kind is Kind.EXACT else f"Certified to {digits} digits"
    verdict = "No policy" if is_overall else "None of these"
    rows = [(each.family, each.revenue, _percentage(each), each.description) for each in policies]
    blocks: list[str | Table] = [
        f"{accuracy}, for rewards {', '.join(map(str, rewards))}. "
        f"{verdict} earns more than {best.family}.",
        Table(["family", "revenue", "given up", "policy"], rows),
        *(f"Skipped {family}: {why}." for family, why in optimum.skipped.items()),
    ]
    return Report(document, blocks)


def _fields(found: BestPolicy) -> dict[str, Any]:
    policy = found.model.policy
    return {
        "family": found.family,
        "revenue": found.revenue,
        "given_up": found.given_up,
        "share_given_up": found.share_given_up,
        "reserve": [plain(each.reserve) for each in found.model.classes],
        "policy": policy and policy.to_dict(),
    }


def _percentage(found: BestPolicy) -> str | None:
    share = found.share_given_up
    if share is None:
        return None
    shown = share if isinstance(share, Enclosure) else enclose(share, 15)
    if 0 in shown:
        return "0"
    return f"{shown:.2%}" if shown > "1e-4" else f"{shown:.1e}"
