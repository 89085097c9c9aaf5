"""The link in plain vectorised NumPy, chip by chip, to check the compiled one against."""

import numpy as np

from sicsim.radio.link.model import FRAME


def reference_inputs(sent):
    """Complex symbols and noise: (users, frames, symbols), (frames, symbols, Ns * antennas)."""
    levels = np.where(sent.bits, -1.0, 1.0)
    symbols = (levels[:, 0] + 1j * levels[:, 1]).reshape(-1, sent.frames, FRAME) / np.sqrt(2)
    margin = (sent.noise.shape[1] - FRAME) // 2
    rows = sent.noise[:, margin:-margin].reshape(sent.frames, -1, FRAME)
    return symbols, np.ascontiguousarray((rows[:, 0::2] + 1j * rows[:, 1::2]).swapaxes(1, 2))


def hard_decisions(user, output):
    return (np.sign(output.real) + 1j * np.sign(output.imag)) / np.sqrt(2)


def reference_decisions(
    drop, symbols, noise, order, powers, cancellation="decided", filters=None, decide=hard_decisions
):
    """Decided bits, (users, 2, symbols). Frames are cyclic, and filters matched unless given."""
    chips = noise.shape[-1]
    filters = drop.estimated_signatures if filters is None else filters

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
        output = sum(
            np.roll(received @ part.conj(), -lag, -1) for lag, part in pieces(filters[user])
        )
        bits[user] = output.real.ravel() < 0, output.imag.ravel() < 0
        if cancellation != "none":
            decided = symbols[user] if cancellation == "perfect" else decide(user, output)
            received -= spread(amplitudes[user] * drop.estimated_signatures[user], decided)
    return bits
