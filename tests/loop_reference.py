"""The closed loop in plain NumPy, slot by slot, and a block on real chips."""

import numpy as np

import sicsim
from sicsim.radio.channel.signatures import many_signatures_of
from sicsim.radio.loop.channels import Air
from sicsim.radio.loop.mapping import information_table, needed_information
from sicsim.scenario.stages import Stages
from sicsim.study.measurements.choosing import loads_of

CASE = "async-scrambled"


def load_of(scenario, number=0):
    return next(loads_of(Stages(scenario), number, {CASE: scenario.users}, {}))[2]


def air_of(scenario, number=0):
    stages = Stages(scenario)
    network = stages.network(CASE, number)
    radio, taps = stages.radio(len(network.serving)), stages.channel.propagation.tap_powers
    return Air(stages.loop, network, radio, taps, stages.seeds(number))


def taps_of(air):
    """Those of the present stretch, without the path gain: (slots, columns, antennas, taps)."""
    rows, weights = air._fading.advance(air.times_s())
    parts = np.array(
        [w @ air._knots[row : row + len(w)] for row, w in zip(rows, weights, strict=True)]
    )
    parts = parts.reshape(len(rows), len(air.seats.users) // 16, -1, 16).swapaxes(2, 3)
    return parts.reshape(len(rows), len(air.seats.users), air.antennas, -1, 2) @ [1, 1j]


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

    def __init__(self, air, index, keys):
        self.keys, self.columns = keys, air.seats.columns_of(index)
        self.users = air.seats.users[self.columns]
        self.is_own = air.network.serving[self.users] == index
        self.gains = air.network.mean_gains[:, index] / air.radio.noise_density
        arrivals = air.network._arrivals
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

    def block_snir(self, seat, is_cancelled):
        left = self.left(is_cancelled)
        return np.array([s[seat] / (n[seat] + left @ d[:, seat]) for s, n, d in self.slots])

    def decode(self, decodes):
        """`decodes(seat, is_cancelled)` tries one block."""
        decoded, is_cancelled = np.zeros((2, len(self.users)), dtype=bool)
        for _ in range(self.keys.decoding_passes):
            for seat in self.order[~is_cancelled[self.order]]:
                decoded[seat] = decodes(seat, is_cancelled)
                is_cancelled[seat] = decoded[seat] or self.keys.cancellation != "decided"
        return decoded


def plain_loop(keys, air, on_block=None):
    """With the strongest user first. `air` gives the taps and the random numbers, and no more.

    Returns each user's mean power, mean SNIR and lost blocks, and each cell's noise rise in dB.
    """
    model, radio, gains = air.model, air.radio, air.network.mean_gains
    cells = [PlainCell(air, index, keys) for index in np.flatnonzero(air.seats.counts)]
    limits, step = radio.max_power, 10 ** (keys.power_step_db / 10)
    powers = radio.snir_target * radio.chip_noise / gains.max(axis=1) / keys.antennas
    powers, offsets_db = np.clip(powers, limits * 10**-7.1, limits), np.zeros(len(gains))
    sums, heard, lost_blocks = np.zeros((2, len(gains))), np.zeros(len(cells)), 0
    for stretch in range(model.stretches):
        air.next_stretch()
        taps, counts, block_powers = taps_of(air), stretch >= model.stretches // 3, []
        for cell in cells if stretch % model.stretches_per_plan == 0 else ():
            if stretch == 0:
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
                over = snir * air.shared.misreadings[slot, cell.columns] > set_points[cell.users]
                down[cell.users] |= over ^ air.shared.inverted[slot, cell.columns]
                best[cell.users] = np.maximum(best[cell.users], snir)
            sums += counts * np.array([powers, best])
            block_powers.append(powers)
            powers = np.clip(powers * np.where(down, 1 / step, step), limits * 10**-7.1, limits)
        if keys.coding == "none":
            continue
        lost = np.ones(len(gains), dtype=bool)
        for cell in cells:
            needed = air.needed[cell.columns]
            decoded = cell.decode(
                lambda k, gone, c=cell, n=needed: information(c.block_snir(k, gone)) >= n[k]
            )
            lost[cell.users[decoded]] = False
        has_room = np.mean(block_powers, axis=0) < limits * 10**-0.3
        offsets_db += keys.outer_step_db * np.where(
            lost, has_room, -keys.bler_target / (1 - keys.bler_target)
        )
        lost_blocks = lost_blocks + counts * lost
        if counts and on_block:
            on_block(cells[0], taps, np.array(block_powers))
    slots = (model.stretches - model.stretches // 3) * model.stretch_slots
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
        for luck in generator.standard_normal((3, len(cell.users))):
            needed = needed_information(keys.coding, keys.block_bits, luck)
            decoded = (
                cell.decode(
                    lambda k, gone, f=10 ** (shift / 10), n=needed: (
                        information(cell.block_snir(k, gone) * f) >= n[k]
                    )
                )
                for shift in shifts_db
            )
            mapped.append([np.mean(~each) for each in decoded])

    plain_loop(keys, air_of(keys), on_block)
    return np.mean(mapped, axis=0), np.mean(real)
