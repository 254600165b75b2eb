"""The fuzzers' checks, on their seeds and on a few mutations of them that need no atheris."""

from importlib import import_module
from random import Random

import pytest

from benchmarks.fuzz import TARGETS, dsc


@pytest.mark.parametrize("name", TARGETS)
def test_a_parser_survives_its_seeds_and_their_mutations(name):
    target, random = import_module(f"benchmarks.fuzz.{name}"), Random(0)
    for seed in target.SEEDS:
        target.check(seed)
        for _ in range(5):
            mutated = bytearray(seed)
            mutated[random.randrange(len(seed))] = random.randrange(256)
            target.check(bytes(mutated))


def test_a_frequency_in_tens_of_hertz_survives_an_automatic_call_on_vhf():
    head = (123, 0, 23, 29, 99, 90, 100, 23, 29, 29, 59, 0, 109, 126)
    dsc.check(bytes((*head, 40, 15, 76, 3, 106, 12, 34, 127)))
