"""A base station on real chips: pilots, a Wiener estimator, both cancellers and the decoder.

It runs on the fading and the powers of the plain loop, so that the formulas can be checked on the
very same slots. Data is QPSK, and the control channel has a known chip sequence of its own.
"""

import copy
from functools import partial

import numpy as np

import sicsim
from sicsim.radio.loop.mapping import error_curve
from sicsim.scenario.stages import Stages
from tests.loop_reference import clarke_matrix, plain_loop

SLOT, PILOTS, SLOTS = 2560, 1536, 15


class Chips:
    """One block of 15 slots of all users of a cell, as it arrives.

    The block is taken to repeat, so that echoes need no edges.
    """

    def __init__(self, cell, taps, powers, generator):
        keys = self.keys = cell.keys
        self.cell, self.users, self.chips = cell, powers.shape[1], keys.spreading_factor
        self.code = sicsim.ChannelCode(keys.coding, keys.block_bits + 16)
        self.taps = taps[:, : self.users]
        control = cell.station.control
        self.amplitudes = np.sqrt(
            powers * cell.gains / (1 + control)
        )  # (slots, users), of the data
        self.blocks = generator.integers(2, size=(self.users, self.code.bits))
        bits = 2 * SLOTS * SLOT // self.chips
        self.places = [generator.permutation(bits)[: self.code.coded_bits] for _ in self.blocks]
        levels = generator.choice([-1.0, 1.0], (self.users, bits))
        for user, places in enumerate(self.places):
            levels[user, places] = 1.0 - 2 * self.code.encode(self.blocks[user])
        self.symbols = levels.view(complex) / np.sqrt(2)
        numbers = generator.integers(2**24, size=self.users)
        self.codes = np.array([sicsim.scrambling_code(number) for number in numbers])
        # The control channel's code is orthogonal to the data's within each symbol.
        self.control = np.sqrt(control) * self.codes * np.resize([1, 1, -1, -1], SLOTS * SLOT)
        noise = generator.normal(0, 0.5**0.5, (SLOTS, keys.antennas, SLOT, 2)).view(complex)[..., 0]
        everyone = range(self.users)
        self.received = noise + sum(
            self.signal(u, self.taps[:, u], self.symbols[u]) for u in everyone
        )

    def sent(self, user, symbols):
        chips = np.repeat(symbols, self.chips) * self.codes[user] + self.control[user]
        return chips * np.repeat(self.amplitudes[:, user], SLOT)

    def delayed(self, chips):
        """(slots, taps, chips)."""
        late = [np.roll(chips, k).reshape(SLOTS, SLOT) for k in range(self.taps.shape[3])]
        return np.stack(late, axis=1)

    def signal(self, user, taps, symbols):
        return taps @ self.delayed(self.sent(user, symbols))

    def measured(self, user, received, symbols=None):
        """Each slot's taps from the pilots or from all chips, and the variances of their errors."""
        if symbols is None:
            known = self.control[user] * np.repeat(self.amplitudes[:, user], SLOT)
            known = known * np.tile(np.arange(SLOT) < PILOTS, SLOTS)
        else:
            known = self.sent(user, symbols)
        late = self.delayed(known)
        energies = np.sum(abs(late[:, 0]) ** 2, axis=1)
        taps = received @ late.conj().swapaxes(1, 2) / energies[:, None, None]
        return taps, np.mean(abs(received) ** 2, axis=(1, 2)) / energies

    def despread(self, user, received, taps):
        """The rake's output for each symbol, scaled so that it is the symbol plus an error."""
        fingers = (taps.conj().swapaxes(1, 2) @ received).swapaxes(0, 1).reshape(taps.shape[2], -1)
        combined = sum(np.roll(finger, -k) for k, finger in enumerate(fingers))
        outputs = (combined * self.codes[user].conj()).reshape(SLOTS, -1, self.chips).mean(axis=2)
        gains = self.amplitudes[:, user] * np.sum(abs(taps) ** 2, axis=(1, 2))
        return outputs / gains[:, None]


def wiener(keys, measurements):
    """The middle block's taps, from (taps, variances) of it and of the blocks before and after."""
    taps, variances = (np.concatenate(each) for each in zip(*measurements, strict=True))
    clarke, estimates = clarke_matrix(keys), np.zeros((SLOTS, *taps.shape[1:]), complex)
    for tap, power in enumerate(Stages(keys).channel.propagation.tap_powers):
        for slot in range(SLOTS):
            window = slice(SLOTS + slot - 7, SLOTS + slot + 8)
            weights = np.linalg.solve(
                power * clarke + np.diag(variances[window]), power * clarke[7]
            )
            estimates[slot, :, tap] = weights @ taps[window, :, tap]
    return estimates


class RealStation:
    """Receives consecutive blocks together, since each estimate needs the neighbouring blocks.

    It knows what the formulas take as known: the taps' delays and mean powers, the speed, and the
    handsets' power steps. All else is measured.
    """

    def __init__(self, blocks):
        self.blocks, self.keys, self.users = blocks, blocks[0].keys, range(blocks[0].users)
        self.rest = [block.received.copy() for block in blocks]
        self.subtracted = [[0] * len(self.users) for _ in blocks]
        self.soft = np.zeros((len(blocks), *blocks[0].symbols.shape), complex)
        # Soft symbols hold some of the other users' signals. Approximate message passing takes
        # that out again, with the last stage's input times the slopes of the soft decisions.
        self.last_input = [0] * len(blocks)
        self.slopes = np.zeros((len(blocks), len(self.users), SLOTS))

    def unbiased(self, index):
        dimensions = self.keys.spreading_factor * self.keys.antennas
        share = self.slopes[index].sum(axis=0) / dimensions
        return self.rest[index] + self.last_input[index] * share[:, None, None]

    def estimate(self, user, symbols=None):
        """The user's taps in each block. `symbols` are those of the blocks that were decoded."""
        if self.keys.channel_estimation == "known":
            return [block.taps[:, user] for block in self.blocks]
        found = [
            block.measured(
                user, self.unbiased(k) + self.subtracted[k][user], (symbols or {}).get(k)
            )
            for k, block in enumerate(self.blocks)
        ]
        nothing = found[0][0], np.full(SLOTS, 1e12)
        found = [nothing, *found, nothing]
        return [wiener(self.keys, found[k : k + 3]) for k in range(len(self.blocks))]

    def ratios(self, index, user, taps):
        """Half of each bit's log-likelihood ratio, (slots, bits), and each slot's SNIR."""
        block, soft = self.blocks[index], self.soft[index, user]
        received = self.unbiased(index)
        if np.ndim(self.subtracted[index][user]):  # it was subtracted with an older estimate
            received = received + self.subtracted[index][user] - block.signal(user, taps, soft)
        outputs = block.despread(user, received, taps) + soft.reshape(SLOTS, -1)
        signal = block.chips * block.amplitudes[:, user] ** 2 * np.sum(abs(taps) ** 2, axis=(1, 2))
        snir = (signal / np.mean(abs(received) ** 2, axis=(1, 2)))[:, None]
        return np.sqrt(2) * snir * outputs.view(float), snir

    def subtract(self, index, user, taps, symbols):
        signal = self.blocks[index].signal(user, taps, symbols)
        self.rest[index] = self.rest[index] + self.subtracted[index][user] - signal
        self.subtracted[index][user], self.soft[index, user] = signal, symbols

    def run_stage(self):
        taps = [self.estimate(user) for user in self.users]
        for index in range(len(self.blocks)):
            found = [self.ratios(index, user, taps[user][index]) for user in self.users]
            self.last_input[index] = self.unbiased(index)
            for user, (ratios, snir) in enumerate(found):
                bits = np.tanh(ratios)
                self.subtract(
                    index, user, taps[user][index], bits.view(complex).ravel() / np.sqrt(2)
                )
                self.slopes[index, user] = np.mean(snir * (1 - bits**2), axis=1)

    def lost_blocks(self):
        """(blocks, users), true where the decoder did not give the bits that were sent."""
        for _ in range(self.keys.parallel_stages):
            self.run_stage()
        cancels = self.keys.cancellation != "none"
        decoded = [{} for _ in self.users]
        for _ in range(self.keys.decoding_passes if cancels else 1):
            for user in self.blocks[0].cell.order:
                if len(decoded[user]) == len(self.blocks):
                    continue
                taps, new = self.estimate(user, decoded[user]), []
                for k, block in enumerate(self.blocks):
                    if k not in decoded[user]:
                        ratios = 2 * self.ratios(k, user, taps[k])[0].ravel()[block.places[user]]
                        if np.array_equal(block.code.decode(ratios), block.blocks[user]):
                            decoded[user][k] = block.symbols[user]
                            new.append(k)
                taps = self.estimate(user, decoded[user]) if cancels else None
                for k in new if cancels else ():
                    self.subtract(k, user, taps[k], decoded[user][k])
                    self.slopes[k, user] = 0
        return np.array([[k not in each for each in decoded] for k in range(len(self.blocks))])


def offsets_db(keys, together=8):
    """How much less SNIR real chips seem to have than the formulas say, and both block error rates.

    The cell's order must stay, so set `replanning_ms` to the whole duration. There is a row of
    (offset, mapped rate, real rate) for all groups of blocks, and then one without each in turn.
    """
    generator, shifts_db = np.random.default_rng(1), np.linspace(0.6, -1.8, 25)
    curve, blocks, real, mapped = error_curve(keys.coding, keys.block_bits), [], [], []

    def mapped_rates(cell):
        needed = curve.needed_information(generator.standard_normal(len(cell.users)))
        arrays = {k: np.array([slot[k] for slot in cell.slots]) for k in cell.slots[0]}

        def decodes(link, is_cancelled, factor):
            left = np.where(is_cancelled, arrays["decoded"], arrays["left"])
            met = arrays["noise"][:, link] + np.sum(
                left * arrays["disturbances"][..., link], axis=1
            )
            return (
                cell.station.information(factor * arrays["signal"][:, link] / met) >= needed[link]
            )

        return [np.mean(~cell.decode(partial(decodes, factor=k))) for k in 10 ** (shifts_db / 10)]

    def on_block(cell, taps, powers):
        blocks.append(Chips(copy.copy(cell), taps, powers, generator))
        if len(blocks) == together:  # the first and the last only serve as neighbours
            real.append(RealStation(blocks).lost_blocks()[1:-1].mean())
            mapped.append(np.mean([mapped_rates(block.cell) for block in blocks[1:-1]], axis=0))
            blocks.clear()

    plain_loop(keys, on_block)
    rows = []
    for left_out in ([], *range(len(real))):
        rates, rate = (
            np.delete(mapped, left_out, axis=0).mean(axis=0),
            np.delete(real, left_out).mean(),
        )
        rows.append((-np.interp(rate, rates, shifts_db), rates[6], rate))
    return np.array(rows)
