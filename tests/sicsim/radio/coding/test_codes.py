import numpy as np
import pytest
from scipy import stats

from sicbase.errors import InputError
from sicsim.radio.coding.codes import ChannelCode
from sicsim.radio.coding.crc import crc_holds, with_crc
from sicsim.radio.coding.interleaver import turbo_interleaver
from tests.coding_reference import turbo, viterbi
from tests.support import ITPP_RATES


def bits(text):
    return np.array([list(map(int, text))], dtype=np.uint8)


def noisy(code, ebn0_db, count):
    generator = np.random.default_rng(0)
    blocks = generator.integers(2, size=(count, code.bits))
    variance = code.coded_bits / code.bits / 10 ** (ebn0_db / 10) / 2
    noise = generator.normal(0, np.sqrt(variance), (count, code.coded_bits))
    return blocks, (1.0 - 2 * code.encode(blocks) + noise) * 2 / variance


def test_the_crc():
    block = with_crc(np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None])
    assert np.array_equal(block[:, -16:], bits("1100001110001100"))
    assert crc_holds(block).all() and not crc_holds(block ^ np.eye(88, dtype=np.uint8)).any()


@pytest.mark.parametrize(
    ("name", "block", "coded"),
    [
        (
            "convolutional-1/2",
            "0011000100110010",
            "000011101000010000101011110011011010001000011100",
        ),
        (
            "convolutional-1/3",
            "0011000100110010",
            "000000111100110011100000010111000001011111101011100100011010100110111000",
        ),
        (
            "turbo",
            "0011000100110010001100110011010000110101",
            "001001111101000001011110000001111100001001101010001000101100010010"
            "111101010001111110000101010001000011111111010101000100110111101011",
        ),
    ],
)
def test_the_vectors_of_itpp(name, block, coded):
    assert np.array_equal(ChannelCode(name, len(block)).encode(bits(block)), bits(coded))


@pytest.mark.parametrize(
    ("size", "start", "weighted"),
    [
        (40, "39 25 17 9 1 35 27 21 11 5", 14665),
        (160, "144 128 112 96 80 64 48 32 16 0", 998520),
        (260, "248 118 183 53 1 27 66 92 157 235", 4366915),
        (500, "478 425 372 319 266 213 160 107 54 1", 30652287),
        (1296, "1254 594 924 264 0 132 330 462 792 1188", 543347602),
        (2281, "1134 1764 504 0 252 630 882 1512 2268 2016", 2968033939),
        (3856, "3668 1738 2703 773 1 387 966 1352 2317 3475", 14319141539),
        (5114, "4864 2304 3584 1024 0 512 1280 1792 3072 4608", 33423175069),
    ],
)
def test_the_interleaver(size, start, weighted):
    pi = turbo_interleaver(size)
    assert (" ".join(map(str, pi[:10])), pi @ np.arange(size)) == (start, weighted)


@pytest.mark.exhaustive
def test_every_interleaver_is_a_permutation():
    for size in range(40, 5115):
        assert np.array_equal(np.sort(turbo_interleaver(size)), np.arange(size))


@pytest.mark.parametrize("name", ["convolutional-1/2", "convolutional-1/3", "turbo"])
def test_same_decisions_as_numpy(name):
    code = ChannelCode(name, 57)
    blocks, llrs = noisy(code, 1.0, 21)
    expected = [turbo(each) if name == "turbo" else viterbi(name, each) for each in llrs]
    assert np.any(expected != blocks)
    for scale in (1, 2.0**-200, 2.0**200):
        assert np.array_equal(code.decode(llrs * scale), expected)
    known = np.where(code.encode(blocks), -np.inf, np.inf)
    assert np.array_equal(code.decode(known), blocks)
    llrs[:, ::2] = known[:, ::2]
    assert np.array_equal(code.decode(llrs), blocks)


@pytest.mark.parametrize(("name", "size", "ebn0_db", "ber", "bler", "wrong"), ITPP_RATES)
def test_error_rates_are_those_of_itpp(name, size, ebn0_db, ber, bler, wrong):
    code, count = ChannelCode(name, size), round(wrong / bler)
    blocks, llrs = noisy(code, ebn0_db, count)
    errors = code.decode(llrs) != blocks
    ours = errors.any(axis=1).sum()
    assert stats.fisher_exact([[ours, count - ours], [wrong, count - wrong]]).pvalue > 0.005
    # Both are means over as many blocks, so their difference has twice the variance of ours.
    assert abs(errors.mean() - ber) < 3 * np.sqrt(2) * stats.sem(errors.mean(axis=1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ChannelCode("turbo", 39), "40 to 5114"),
        (lambda: ChannelCode("convolutional-1/2", 505), "1 to 504"),
        (lambda: ChannelCode("ldpc", 100), "choose from"),
        (lambda: ChannelCode("turbo", 40).encode(np.zeros(41)), r"\(blocks, 40\)"),
        (lambda: ChannelCode("turbo", 40).encode(np.full((1, 40), 2)), "zeros and ones"),
        (lambda: ChannelCode("turbo", 40).decode(np.full((1, 132), np.nan)), "not a number"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


CODES = [ChannelCode(name, 200) for name in ("convolutional-1/2", "convolutional-1/3", "turbo")]


@pytest.mark.parametrize("code", CODES, ids=lambda code: code.name)
def test_bits_are_never_decoded_to_zeros_in_silence(code):
    block = np.random.default_rng(0).integers(2, size=200)
    coded = code.encode(block)
    for unsigned in (coded, 1 - 2 * coded, coded > 0, (coded > 0).tolist()):
        with pytest.raises(InputError, match=r"1.0 - 2.0 \* bits"):
            code.decode(unsigned)
    for doubtful in (coded.tolist(), coded * np.linspace(0.6, 0.9, len(coded)), 1.0 + 254 * coded):
        with pytest.warns(UserWarning, match="bits or probabilities"):
            code.decode(doubtful)
    assert np.array_equal(code.decode(1.0 - 2.0 * coded), block)


@pytest.mark.parametrize("code", CODES, ids=lambda code: code.name)
@pytest.mark.parametrize("share", [0.05, 0.5, 0.9])
def test_huge_ratios_are_known_bits_and_spoil_no_others(code, share):
    blocks, llrs = noisy(code, -1.0, 20)
    generator, signs = np.random.default_rng(1), 1.0 - 2 * code.encode(blocks)
    known = np.arange(code.coded_bits) < share * code.coded_bits
    reference = turbo if code.name == "turbo" else lambda each: viterbi(code.name, each)
    expected = np.array([reference(each) for each in np.where(known, 1e5 * signs, llrs)[:4]])
    for huge in (np.inf, np.finfo(float).max, 1e9, 10 ** generator.uniform(6, 300, signs.shape)):
        decided = code.decode(np.where(known, huge * signs, llrs))
        assert np.array_equal(decided[:4], expected)
        assert np.array_equal(code.decode(np.where(known, huge, 4) * signs), blocks)


@pytest.mark.parametrize("pattern", [[0, 0, 1, 0, 1, 0], [0, 1, 1, 0, 1, 0]])
def test_tiny_ratios_are_erasures(pattern):
    code = CODES[2]
    blocks, llrs = noisy(code, 8.0, 64)
    punctured = np.r_[np.tile(pattern, 100), np.zeros(12)] > 0
    expected = np.mean(code.decode(np.where(punctured, 0, llrs)) != blocks)
    for tiny in (1e-6, 1e-10, np.finfo(float).eps, 5e-324, llrs * 1e-30):
        ber = np.mean(code.decode(np.where(punctured, tiny, llrs)) != blocks)
        assert ber <= expected * 1.02 < 0.2
