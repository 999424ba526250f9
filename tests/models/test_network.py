"""Networks as values, and the messages for those that are not valid."""

import pickle

import pytest

from exactloss import InputError, Knapsack, MethodError, Network, load_model, solve
from exactloss.models.description import model_from_dict
from tests.support.commands import EXAMPLES, assert_refused, run

LINKS = "[links]\nwest = 4\neast = 3\n"
CALLS = '[[class]]\nname = "voice"\nload = 1\n'
VALID = f'{LINKS}{CALLS}route = ["west"]\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{LINKS}{CALLS}route = {{ wets = 1 }}", ["'voice'", "unknown link 'wets'", "'west'?"]),
        (f"{LINKS}{CALLS}route = []", ["'voice'", "route: is empty"]),
        (f"{LINKS}{CALLS}route = {{}}", ["'voice'", "route: is empty"]),
        (f"{LINKS}{CALLS}", ["'voice'", "route: missing"]),
        (f'{LINKS}{CALLS}route = ["west", "west"]', ["'west' twice"]),
        (f"{LINKS}{CALLS}route = {{ west = -1 }}", ["'voice'", "link 'west'"]),
        (f"{VALID}guaranteed_units = 5", ["link 'west'", "guarantees add up to 5"]),
        (f'[links]\nwest = -1\n{CALLS}route = ["west"]', ["link 'west'"]),
        (f'[links]\n{CALLS}route = ["west"]', ["links: must be a table"]),
        (f"{VALID}[constraints.cap]\ncalls = {{ vioce = 1 }}\nat_most = 1", ["'cap'", "'voice'?"]),
        (f"{VALID}[constraints.cap]\ncalls = {{ voice = 1 }}", ["'cap'", "at_most: missing"]),
        (f"{VALID}[constraints.east]\ncalls = {{ voice = 1 }}\nat_most = 1", ["a link has that"]),
    ],
)
def test_a_bad_file_gets_a_message_that_names_the_fault(tmp_path, text, words):
    (tmp_path / "network.toml").write_text(text)
    assert_refused(run("solve", tmp_path / "network.toml"), *words)


def test_a_network_survives_a_file_and_a_pickle():
    model = load_model(EXAMPLES / "backhaul.toml")
    assert model_from_dict(model.to_dict()) == model == pickle.loads(pickle.dumps(model))
    assert model.replace(constraints=None) != model


def test_a_network_of_one_link_is_a_knapsack():
    classes = [{"route": {"a": size}, "load": load} for size, load in ((1, 2), (2, 1))]
    expected = solve(Knapsack(5, [1, 2], [2, 1])).blocking
    assert solve(Network({"a": 5}, classes)).blocking == expected


def test_results_by_link_need_a_known_link_of_a_network():
    with pytest.raises(InputError, match="unknown link 'c'"):
        solve(load_model(EXAMPLES / "two-links.toml")).distribution(link="c")
    with pytest.raises(MethodError, match="needs a network"):
        _ = solve(Knapsack(5, [1], [2])).link_blocking
