"""The cost of merging tables, from their numbers of points."""

from collections.abc import Iterable, Mapping
from math import prod

from exactloss.arithmetic.limits import Cost, multiplication_seconds
from exactloss.engines.network_inversion.contraction import Contraction, MergeTree
from exactloss.engines.network_inversion.digits import digits_for
from exactloss.engines.network_inversion.rules import Rule

REMEDY = "ask for method reduced-load or monte-carlo"


def merge_cost(contraction: Contraction, tree: MergeTree, rules: Mapping[int, Rule]) -> Cost:
    """That of the tables which a sum computes afresh."""
    nodes = contraction.nodes()
    points = {link: rules[link].size for node in nodes for link in _links(tree, node)}
    return table_cost(tree, points, nodes, contraction.bits, bool(contraction.length))


def table_cost(
    tree: MergeTree, points: Mapping[int, int], nodes: Iterable[int], bits: int, is_fixed: bool
) -> Cost:
    """That of some nodes' tables, for links with so many points, on balls or in fixed point."""
    product, length = multiplication_seconds(bits), digits_for(bits) * is_fixed
    seconds = memory = 0.0
    for node in nodes:
        _, _, merge, left, right = tree.nodes[node]
        size = prod(float(points[link]) for link in tree.links[node])
        if not merge:
            seconds += 1e-4 + 1e-7 * size
            memory += (16 * length + 24) * size
            continue
        read = sum(prod(float(points[j]) for j in tree.links[part]) for part in (left, right))
        products = size * prod(float(points[link]) for link in merge.closed)
        if length and len(_links(tree, node)) > 1:
            seconds += 6e-4 + length**2 * (5e-9 * (size + read) + 3e-10 * products)
            memory += 2 * size * 24 * length
        else:
            seconds += 1e-4 + (size + read) * (5e-7 + 8 * product) + products * (2e-8 + 5 * product)
            memory += 2 * size * (130 + bits / 4)
    return Cost(seconds, memory)


def _links(tree: MergeTree, node: int) -> tuple[int, ...]:
    merge = tree.nodes[node].merge
    return tree.links[node] + (merge.closed if merge else ())
