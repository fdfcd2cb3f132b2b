"""The portable dumper packs and compresses whole columns; the plain definitions are the oracle."""

import gzip
import random
import runpy
from array import array

import pytest
from runtimes import PORTABLE


@pytest.fixture(scope="module")
def portable():
    return runpy.run_path(str(PORTABLE))


@pytest.mark.parametrize("bits", range(1, 65))
def test_a_column_is_its_numbers_packed_one_by_one(portable, bits):
    pick, packer, lanes = random.Random(bits), portable["_Packer"](), portable["_LANES"]
    for length in 0, 1, 2, lanes, lanes + 1, lanes + 2:
        numbers = [pick.getrandbits(pick.randint(1, bits)) for _ in range(length)]
        assert packer.numbers(numbers) == "".join(map(portable["_pack_one"], numbers))
        base = pick.getrandbits(64) >> bits << bits
        ids = [base + number for number in numbers]
        steps = [(b - a + 2**63) % 2**64 - 2**63 for a, b in zip([0, *ids], ids)]
        expected = "".join(portable["_pack_one"](portable["_zigzag"](step)) for step in steps)
        assert packer.differences(array("Q", ids)) == expected


def test_only_what_hardly_compresses_is_stored(portable):
    regular, noise = b"ABC" * 10_000, random.Random(1).randbytes(15_000).hex().encode()
    members = [portable["_gzip_member"](data) for data in (regular, noise)]
    assert len(members[0]) < len(regular) // 10
    assert noise[:1000] in members[1]
    assert gzip.decompress(b"".join(members)) == regular + noise
