"""The fuzzers' checks, on their seeds and on a few mutations of them that need no atheris."""

from importlib import import_module
from random import Random

import pytest

from benchmarks.fuzz import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_parser_survives_its_seeds_and_their_mutations(name):
    target, random = import_module(f"benchmarks.fuzz.{name}"), Random(0)
    for seed in target.SEEDS:
        target.check(seed)
        for _ in range(5):
            mutated = bytearray(seed)
            mutated[random.randrange(len(seed))] = random.randrange(256)
            target.check(bytes(mutated))
