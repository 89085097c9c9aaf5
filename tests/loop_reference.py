"""The closed loop in plain NumPy, slot by slot, and a block on real chips."""

import numpy as np
from scipy import stats

import sicsim
from sicsim.radio.channel.signatures import many_signatures_of
from sicsim.radio.loop.mapping import error_curve, information_table
from sicsim.radio.seeding import Seeds, Stream
from sicsim.scenario.stages import Stages
from sicsim.study.measurements.choosing import measurements_of

CASE = "async-scrambled"


def loop_of(scenario, number=0, **options):
    return next(measurements_of(Stages(scenario, **options), number, {CASE: scenario.users}, {}))[2]


def taps_of(drop, tti):
    """Without the path gain: (slots, columns, antennas, taps)."""
    slots, columns = drop.model.tti_slots, len(drop.links.users)
    parts = np.array(
        [
            w @ piece.knots[row : row + len(w)]
            for piece in drop.taps.at((tti * slots + np.arange(slots)) / 1500)
            for row, w in zip(piece.first_rows, piece.weights, strict=True)
        ]
    )
    parts = parts.reshape(slots, columns // 16, -1, 16).swapaxes(2, 3)
    return parts.reshape(slots, columns, drop.antennas, -1, 2) @ [1, 1j]


def draws_of(keys, shape):
    """For each TTI: the errors of measurement, the inverted commands, and what the blocks need.

    They are made here from the scenario's keys and the raw random streams.
    """
    streams = Stream.SNIR_ERRORS, Stream.COMMAND_ERRORS, Stream.BLOCK_ERRORS
    measuring, commanding, decoding = map(Seeds(keys.seed, 0).generator, streams)
    while True:
        shares = (measuring.integers(2**14, size=shape, dtype="u2") + 0.5) / 2**14
        errors_db = stats.norm.ppf(shares) * keys.snir_error_db
        inverted = commanding.random(shape, dtype=np.float32) < keys.command_error_rate
        needed = None
        if keys.coding != "none":
            curve = error_curve(keys.coding, keys.block_bits)
            needed = curve.needed_information(decoding.standard_normal(shape[1]))
        yield 10 ** (errors_db / 10), inverted, needed


def long_rho(taps, chips):
    """With each user's echo on the diagonal; and the users' energies."""
    count = taps.shape[2]
    padded = np.pad(taps, [(0, 0), (0, 0), (count - 1, count - 1)])
    flat = taps.reshape(len(taps), -1).conj()
    r = np.array(
        [flat @ padded[..., k : k + count].reshape(len(taps), -1).T for k in range(2 * count - 1)]
    )
    rho, energies = np.sum(abs(r) ** 2, axis=0), r[count - 1].diagonal().real
    paired = (r[count].diagonal() ** 2).real if count > 1 else 0
    return (rho - np.diag(energies**2 + paired)) / chips, energies


def short_rho(taps, codes, delays):
    h, period = many_signatures_of(codes, taps, delays), codes.shape[1] * taps.shape[1]
    padded = np.pad(h, [(0, 0), (h.shape[1], h.shape[1])])
    shifts = range(0, 2 * h.shape[1], period)
    rho = sum(abs(h.conj() @ padded[:, k : k + h.shape[1]].T) ** 2 for k in shifts)
    return rho - np.diag(rho.diagonal()), np.sum(abs(h) ** 2, axis=1)


def information(snir):
    table = information_table()[:-1]
    return np.interp(snir / (1 + snir), np.linspace(0, 1, len(table)), table).mean(axis=0)


class PlainCell:
    """Its listeners, and for the slots of one block what it takes to work out their SNIR."""

    def __init__(self, drop, index, keys):
        self.keys, self.columns = keys, drop.links.columns_of(index)
        self.users = drop.links.users[self.columns]
        self.is_own = drop.network.serving[self.users] == index
        self.gains = drop.network.mean_gains[:, index] / drop.radio.noise_density
        arrivals = drop.network._arrivals
        self.spreading = (
            arrivals.codes[self.users],
            arrivals.delays[self.users, arrivals.site_of_cell[index]],
        )
        self.slots, self.strengths = [], 0

    def rho(self, taps):
        if self.keys.codes == "long":
            return long_rho(taps[self.columns], self.keys.spreading_factor)
        return short_rho(taps[self.columns], *self.spreading)

    def hear(self, taps, powers):
        rho, energies = self.rho(taps)
        arriving = powers * self.gains
        noise = 1 + np.delete(arriving, self.users).sum()
        signal = arriving[self.users] * energies**2
        self.slots.append(
            (
                signal,
                noise * energies / self.keys.spreading_factor,
                arriving[self.users, None] * rho,
            )
        )
        self.strengths = self.strengths + (energies * self.gains[self.users]) ** 2
        return noise + arriving[self.users] @ energies / self.keys.antennas

    def sort(self):
        self.order, self.strengths = np.lexsort((-self.strengths, ~self.is_own)), 0

    def left(self, is_cancelled):
        residual = 1 if self.keys.cancellation == "none" else self.keys.residual_fraction or 0
        return np.where(is_cancelled, residual, 1.0)

    def measured_snir(self):
        signal, noise, disturbances = self.slots[-1]
        place = np.argsort(self.order)
        return signal / (noise + np.sum(disturbances * self.left(place[:, None] < place), axis=0))

    def block_snir(self, link, is_cancelled):
        left = self.left(is_cancelled)
        return np.array([s[link] / (n[link] + left @ d[:, link]) for s, n, d in self.slots])

    def decode(self, decodes):
        """`decodes(link, is_cancelled)` tries one block."""
        decoded, is_cancelled = np.zeros((2, len(self.users)), dtype=bool)
        for _ in range(self.keys.decoding_passes):
            for link in self.order[~is_cancelled[self.order]]:
                decoded[link] = decodes(link, is_cancelled)
                is_cancelled[link] = decoded[link] or self.keys.cancellation != "decided"
        return decoded


def plain_loop(keys, on_block=None):
    """With the strongest user first. Only the taps and the start come from the code under test.

    Returns each user's mean power, mean SNIR and lost blocks, and each cell's noise rise in dB.
    """
    drop = loop_of(keys).drop_in_time()
    draws = draws_of(keys, drop.shared.energies.shape)
    model, radio, gains = drop.model, drop.radio, drop.network.mean_gains
    cells = [PlainCell(drop, index, keys) for index in np.flatnonzero(drop.links.counts)]
    limits, step = radio.max_power, 10 ** (keys.power_step_db / 10)
    powers = radio.snir_target * radio.chip_noise / gains.max(axis=1) / keys.antennas
    powers, offsets_db = np.clip(powers, limits * 10**-7.1, limits), np.zeros(len(gains))
    sums, heard, lost_blocks = np.zeros((2, len(gains))), np.zeros(len(cells)), 0
    copies = 1
    if keys.block_ms:
        coded_bits = sicsim.ChannelCode(keys.coding, keys.block_bits + 16).coded_bits
        copies = keys.block_ms * 3840 / keys.spreading_factor * 2 / coded_bits
    for tti in range(model.ttis):
        errors, inverted, needed = next(draws)
        taps, counts, block_powers = taps_of(drop, tti), tti >= model.ttis // 3, []
        for cell in cells if tti % model.ttis_per_plan == 0 else ():
            if tti == 0:
                cell.hear(taps[0], powers)
            cell.sort()
        for cell in cells:
            cell.slots = []
        for slot, slot_taps in enumerate(taps):
            set_points = radio.snir_target * 10 ** (offsets_db / 10)
            down, best = np.zeros(len(gains), dtype=bool), np.zeros(len(gains))
            for index, cell in enumerate(cells):
                heard[index] += counts * cell.hear(slot_taps, powers)
                snir = cell.measured_snir()
                over = snir * errors[slot, cell.columns] > set_points[cell.users]
                down[cell.users] |= over ^ inverted[slot, cell.columns]
                best[cell.users] = np.maximum(best[cell.users], snir)
            sums += counts * np.array([powers, best])
            block_powers.append(powers)
            powers = np.clip(powers * np.where(down, 1 / step, step), limits * 10**-7.1, limits)
        if keys.coding == "none":
            continue
        lost = np.ones(len(gains), dtype=bool)
        for cell in cells:
            decoded = cell.decode(
                lambda k, gone, c=cell, n=needed[cell.columns]: (
                    information(c.block_snir(k, gone) * copies) >= n[k]
                )
            )
            lost[cell.users[decoded]] = False
        has_room = np.mean(block_powers, axis=0) < limits * 10**-0.3
        offsets_db += keys.outer_step_db * np.where(
            lost, has_room, -keys.bler_target / (1 - keys.bler_target)
        )
        lost_blocks = lost_blocks + counts * lost
        if counts and on_block:
            on_block(cells[0], taps, np.array(block_powers))
    slots = (model.ttis - model.ttis // 3) * model.tti_slots
    return *(sums / slots), lost_blocks, 10 * np.log10(heard / slots)


def lost_on_real_chips(cell, taps, powers, generator):
    """One cell's block, through a rake and the decoder. A user is cancelled once it decodes."""
    keys, (slots, users) = cell.keys, powers.shape
    code, chips = sicsim.ChannelCode(keys.coding, keys.block_bits + 16), keys.spreading_factor
    blocks = generator.integers(2, size=(users, code.bits))
    places = [generator.permutation(2 * slots * 2560 // chips)[: code.coded_bits] for _ in blocks]
    levels = generator.choice([-1.0, 1.0], (users, 2 * slots * 2560 // chips))
    signals, codes = [], []
    taps = taps[:, :users] * np.sqrt(powers * cell.gains)[..., None, None]
    for user in range(users):
        levels[user, places[user]] = 1.0 - 2 * code.encode(blocks[user])
        codes.append(sicsim.scrambling_code(generator.integers(2**24))[: slots * 2560])
        sent = np.repeat(levels[user].view(complex), chips) * codes[user] / np.sqrt(2)
        late = np.array([np.roll(sent, k).reshape(slots, -1) for k in range(taps.shape[3])])
        signals.append(taps[:, user] @ late.swapaxes(0, 1))
    received = (
        sum(signals) + generator.normal(0, 0.5**0.5, (*signals[0].shape, 2)).view(complex)[..., 0]
    )

    def decodes(user, is_cancelled):
        left = received - sum(signals[k] for k in np.flatnonzero(is_cancelled))
        fingers = (
            (taps[:, user].conj().swapaxes(1, 2) @ left).swapaxes(0, 1).reshape(taps.shape[3], -1)
        )
        combined = sum(np.roll(finger, -k) for k, finger in enumerate(fingers)) * codes[user].conj()
        outputs = combined.reshape(slots, -1, chips).sum(axis=2)
        weights = cell.block_snir(user, is_cancelled) / np.sum(abs(taps[:, user]) ** 2, axis=(1, 2))
        ratios = (outputs * weights[:, None]).ravel().view(float)[places[user]]
        return np.array_equal(code.decode(ratios), blocks[user])

    return np.sum(~cell.decode(decodes))


def mapped_and_real_rates(keys, shifts_db):
    """Block error rates on one run's slots: mapped with each shift of the SNIR, and on chips."""
    generator, mapped, real = np.random.default_rng(1), [], []

    def on_block(cell, taps, powers):
        real.append(lost_on_real_chips(cell, taps, powers, generator) / len(cell.users))
        for draws in generator.standard_normal((3, len(cell.users))):
            needed = error_curve(keys.coding, keys.block_bits).needed_information(draws)
            decoded = (
                cell.decode(
                    lambda k, gone, f=10 ** (shift / 10), n=needed: (
                        information(cell.block_snir(k, gone) * f) >= n[k]
                    )
                )
                for shift in shifts_db
            )
            mapped.append([np.mean(~each) for each in decoded])

    plain_loop(keys, on_block)
    return np.mean(mapped, axis=0), np.mean(real)
