"""The link in plain vectorised NumPy, to check the compiled one against."""

import numpy as np


def reference_inputs(link):
    """Complex symbols and noise: (users, frames, symbols), (frames, symbols, Ns)."""
    frames, _, length = link.noise.shape
    levels = np.where(link.bits, -1.0, 1.0)
    symbols = (levels[:, 0] + 1j * levels[:, 1]).reshape(-1, frames, length) / np.sqrt(2)
    noise = (link.noise[:, 0::2] + 1j * link.noise[:, 1::2]).swapaxes(1, 2)
    return symbols, np.ascontiguousarray(noise)


def reference_decisions(drop, symbols, noise, order, powers, cancel_sent=False):
    """Decided bits, (users, 2, symbols). Frames are cyclic."""
    chips = noise.shape[-1]

    def pieces(signature):
        """The symbols that a signature reaches into: how many late, and its chips there."""
        return [(lag, part) for lag, part in enumerate(signature.reshape(-1, chips)) if part.any()]

    def spread(signature, sequence):
        return sum(np.roll(sequence, lag, -1)[..., None] * part for lag, part in pieces(signature))

    amplitudes = np.sqrt(powers)
    received = noise.copy()
    for user in range(len(order)):
        received += spread(amplitudes[user] * drop.signatures[user], symbols[user])
    bits = np.empty((len(order), 2, symbols[0].size), dtype=bool)
    for user in order:
        known = drop.estimated_signatures[user]
        output = sum(np.roll(received @ part.conj(), -lag, -1) for lag, part in pieces(known))
        bits[user] = output.real.ravel() < 0, output.imag.ravel() < 0
        decided = (np.sign(output.real) + 1j * np.sign(output.imag)) / np.sqrt(2)
        received -= spread(amplitudes[user] * known, symbols[user] if cancel_sent else decided)
    return bits
