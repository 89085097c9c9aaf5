"""The decoders in plain NumPy, from the shift registers, to check the compiled ones against."""

import numpy as np

from sicsim.radio.coding.interleaver import turbo_interleaver

GENERATORS = {"convolutional-1/2": (0o561, 0o753), "convolutional-1/3": (0o557, 0o663, 0o711)}


def viterbi(name, llrs):
    generators = GENERATORS[name]
    llrs = llrs.reshape(-1, len(generators))
    registers = np.arange(512)  # the input is bit 8; the state before is the low 8 bits
    signs = 1.0 - 2 * (np.bitwise_count(registers[:, None] & np.array(generators)) % 2)
    metrics, choices = np.where(np.arange(256), -np.inf, 0), []
    for step in llrs:
        candidates = (metrics[registers & 255] + signs @ step).reshape(256, 2)
        choices.append(candidates.argmax(axis=1))
        metrics = candidates.max(axis=1)
    state, bits = 0, []
    for choice in reversed(choices):
        bits.append(state >> 7)
        state = (2 * state + choice[state]) & 255
    return np.array(bits[::-1][:-8])


def _branches():
    for state in range(8):
        s1, s2, s3 = state >> 2, state >> 1 & 1, state & 1
        for x in (0, 1):
            a = x ^ s2 ^ s3
            yield state, 4 * a + 2 * s1 + s2, x, a ^ s1 ^ s3


def max_log(x_llrs, z_llrs):
    source, target, x, z = np.array(list(_branches())).T
    gains = -np.outer(x_llrs, x) - np.outer(z_llrs, z)
    alphas, betas = np.full((2, len(gains) + 1, 8), -np.inf)
    alphas[0, 0] = betas[-1, 0] = 0
    for i, gain in enumerate(gains):
        np.maximum.at(alphas[i + 1], target, alphas[i, source] + gain)
    for i in reversed(range(len(gains))):
        np.maximum.at(betas[i], source, betas[i + 1, target] + gains[i])
    paths = (alphas[:-1, source] + gains + betas[1:, target])[:-3]
    return paths[:, x == 0].max(axis=1) - paths[:, x == 1].max(axis=1)


def turbo(llrs):
    body, tails = llrs[:-12].reshape(-1, 3), llrs[-12:].reshape(2, 3, 2)
    extrinsic, beliefs = np.zeros((2, len(body)))
    for _ in range(8):
        for k, order in enumerate((np.arange(len(body)), turbo_interleaver(len(body)))):
            given = (body[:, 0] + extrinsic)[order]
            x, z = np.append(given, tails[k, :, 0]), np.append(body[:, 1 + k], tails[k, :, 1])
            beliefs[order] = max_log(x, z)
            extrinsic[order] = 0.7 * (beliefs[order] - given)
    return beliefs < 0
