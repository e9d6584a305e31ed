"""A short seeded run of the fuzzer."""

from fuzz_reader import failure


def test_first_seeds():
    assert [report for seed in range(150) if (report := failure(seed))] == []
