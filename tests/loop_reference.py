"""The closed loop in plain NumPy, slot by slot, and a block on real chips."""

import numpy as np
from scipy import special, stats

import sicsim
from sicsim.radio.channel.signatures import many_signatures_of
from sicsim.radio.loop.mapping import error_curve, mutual_information
from sicsim.radio.seeding import Seeds, Stream
from sicsim.scenario.stages import Stages
from sicsim.study.measurements.kinds import measurements_of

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


def stations_of(keys, users):
    """For each user, the `PlainStation` of its service. The services are dealt here afresh."""
    turn = []
    for service in keys.services:
        own = {name: value for name, value in service if value is not None}
        turn += [PlainStation(keys.model_copy(update=own))] * service.share
    turn = turn or [PlainStation(keys)]
    return np.array([turn[user % len(turn)] for user in range(users)])


def key_of(stations, name):
    return np.array([getattr(station.keys, name) for station in stations])


def by_station(stations, function, values):
    """Each value goes through `function(station)` of its own station."""
    found = np.empty(len(values))
    for station in set(stations):
        found[stations == station] = function(station)(values[stations == station])
    return found


def draws_of(keys, shape, stations):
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
        if stations[0].keys.coding != "none":
            needed = by_station(
                stations,
                lambda each: error_curve(each.keys.coding, each.keys.block_bits).needed_information,
                decoding.standard_normal(shape[1]),
            )
        yield 10 ** (errors_db / 10), inverted, needed


def long_rho(taps, chips):
    """With each user's echo on the diagonal; and the users' energies.

    `chips` may be each user's own spreading factor, by which all that disturbs it is divided.
    """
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


SHARES = np.arange(1024) / 1024
SNIRS = SHARES / (1 - SHARES)


def tabulated(values, at_infinity):
    """The kernels interpolate in tables. Without doing so too, single commands would differ."""
    table = np.append(SHARES, 1), np.append(values, at_infinity)
    return lambda snir: np.interp(snir / (1 + snir), *table)


def wiener_error(keys, snr):
    """Solved tap by tap from the filter's own equations, without eigenvectors."""
    correlations = clarke_matrix(keys)
    error = 0
    for share in Stages(keys).channel.propagation.tap_powers / keys.antennas:
        received = np.multiply.outer(share * snr, correlations) + np.eye(15)
        solved = np.linalg.solve(received, correlations[:, 7:8])[..., 0]
        error = error + keys.antennas * share * (1 - share * snr * (solved @ correlations[7]))
    return error


def clarke_matrix(keys):
    doppler_hz = keys.speed_kmh / 3.6 * keys.carrier_ghz * 1e9 / 299_792_458
    return special.j0(2 * np.pi * doppler_hz / 1500 * np.subtract.outer(range(15), range(15)))


def unknown_share(snir):
    noise = np.linspace(-9, 9, 1201)
    weights = stats.norm.pdf(noise) / stats.norm.pdf(noise).sum()
    return 1 - np.tanh(snir[:, None] + np.sqrt(snir[:, None]) * noise) @ weights


class PlainStation:
    """What a base station uses and leaves of a link, as functions of the SNIR of its data."""

    def __init__(self, keys):
        self.keys = keys
        self.control = 0 if keys.control_power_db is None else 10 ** (keys.control_power_db / 10)
        self.copies = 1
        if keys.block_ms:
            coded_bits = sicsim.ChannelCode(keys.coding, keys.block_bits + 16).coded_bits
            self.copies = keys.block_ms * 3840 / keys.spreading_factor * 2 / coded_bits

        def error(snir, chips):
            has_pilots = keys.channel_estimation == "pilots"
            return (
                wiener_error(keys, snir / keys.spreading_factor * chips) if has_pilots else 0 * snir
            )

        pilots = error(SNIRS, self.control * 1536)
        self.from_pilots = tabulated(pilots, 0)
        self.from_decoding = tabulated(error(SNIRS, (1 + self.control) * 2560), 0)
        self.from_stage = tabulated(pilots + (1 - pilots) * unknown_share(SNIRS * (1 - pilots)), 0)
        seen = SNIRS * (1 - error(SNIRS / self.copies, self.control * 1536))
        self._information = tabulated(mutual_information(seen), 1)

    def information(self, snir):
        return self._information(snir * self.copies).mean(axis=0)


def silences_of(keys, activities, tti_s):
    generator, pauses = Seeds(keys.seed, 0).generator(Stream.SILENCE), activities < 1
    silent = generator.random(len(activities)) >= activities
    talk_per_pause = activities / np.where(pauses, 1 - activities, 1)
    while True:
        chances = np.where(silent, talk_per_pause, pauses) * tti_s
        silent = silent ^ (generator.random(len(activities)) < chances)
        yield silent


class PlainCell:
    """Its listeners, and for the slots of one block what it takes to work out their SNIR."""

    def __init__(self, drop, index, keys, stations):
        self.keys, self.columns = keys, drop.links.columns_of(index)
        self.users = drop.links.users[self.columns]
        self.stations, self.station = stations[self.users], stations[0]  # real chips have only one
        self.controls = np.array([station.control for station in stations])
        self.chips = key_of(self.stations, "spreading_factor")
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
            return long_rho(taps[self.columns], self.chips)
        return short_rho(taps[self.columns], *self.spreading)

    def hear(self, taps, powers, silent):
        """`powers` are the controlled ones."""
        control = self.controls
        rho, energies = self.rho(taps)
        arriving = powers * np.where(silent, control / (1 + control), 1) * self.gains
        noise = 1 + np.delete(arriving, self.users).sum()
        self.silent = silent[self.users]
        self.slots.append(
            {
                "signal": (powers * self.gains / (1 + control))[self.users] * energies**2,
                "noise": noise * energies / self.chips,
                "disturbances": arriving[self.users, None] * rho,
            }
        )
        self.strengths = self.strengths + (energies * self.gains[self.users]) ** 2
        return noise + arriving[self.users] @ energies / self.keys.antennas

    def sort(self):
        self.order, self.strengths = np.lexsort((-self.strengths, ~self.is_own)), 0

    def read(self, table, snir):
        return by_station(self.stations, lambda station: getattr(station, table), snir)

    def share_left(self, while_talking, snir):
        share = np.where(
            self.silent, self.read("from_pilots", snir), self.read(while_talking, snir)
        )
        residual = self.keys.residual_fraction or 0
        return residual + (1 - residual) * share

    def measured_snir(self):
        """Run the stages on the last slot, and then cancel its links in order as if all decoded."""
        slot, left = self.slots[-1], np.ones(len(self.users))
        for _ in range(self.keys.parallel_stages):
            left = self.share_left("from_stage", snir_in(slot, left))
        slot["left"], slot["decoded"], snir = left, left.copy(), snir_in(slot, left)
        for link in self.order if self.keys.cancellation != "none" else ():
            snir[link] = snir_in(slot, slot["decoded"])[link]
            slot["decoded"][link] = min(left[link], self.share_left("from_decoding", snir)[link])
        return snir * (1 - self.read("from_pilots", snir))

    def block_snir(self, link, is_cancelled):
        shares = (np.where(is_cancelled, slot["decoded"], slot["left"]) for slot in self.slots)
        return np.array([snir_in(*each)[link] for each in zip(self.slots, shares, strict=True)])

    def decode(self, decodes):
        """`decodes(link, is_cancelled)` tries one block. A silent link is cancelled in its turn."""
        decoded, is_cancelled = np.zeros((2, len(self.users)), dtype=bool)
        for _ in range(self.keys.decoding_passes):
            for link in self.order[~is_cancelled[self.order]]:
                decoded[link] = self.silent[link] or decodes(link, is_cancelled)
                is_cancelled[link] = decoded[link] or self.keys.cancellation != "decided"
        return decoded


def snir_in(slot, left):
    return slot["signal"] / (slot["noise"] + left @ slot["disturbances"])


def plain_loop(keys, on_block=None):
    """With the strongest user first. Only the taps and the start come from the code under test.

    Returns each user's mean power, mean SNIR and lost blocks, and each cell's noise rise in dB.
    """
    drop = loop_of(keys).drop_in_time()
    model, gains = drop.model, drop.network.mean_gains
    radio, stations = Stages(keys).loop_radio(len(gains)), stations_of(keys, len(gains))
    draws = draws_of(keys, drop.shared.energies.shape, stations[drop.links.users])
    cells = [PlainCell(drop, index, keys, stations) for index in np.flatnonzero(drop.links.counts)]
    limits, step = radio.max_power, 10 ** (keys.power_step_db / 10)
    controls, bler_targets = cells[0].controls, key_of(stations, "bler_target")
    chip_noise = radio.noise_density / key_of(stations, "spreading_factor")
    powers = radio.snir_target * chip_noise / gains.max(axis=1) / keys.antennas * (1 + controls)
    powers, offsets_db = np.clip(powers, limits * 10**-7.1, limits), np.zeros(len(gains))
    sums, heard, lost_blocks = np.zeros((2, len(gains))), np.zeros(len(cells)), 0
    silences = silences_of(keys, key_of(stations, "voice_activity"), model.tti_s)

    for tti in range(model.ttis):
        errors, inverted, needed = next(draws)
        silent = next(silences)
        sent_shares = np.where(silent, controls / (1 + controls), 1)
        taps, counts, block_powers = taps_of(drop, tti), tti >= model.ttis // 3, []
        for cell in cells if tti % model.ttis_per_plan == 0 else ():
            if tti == 0:
                cell.hear(taps[0], powers, silent)
            cell.sort()
        for cell in cells:
            cell.slots = []
        for slot, slot_taps in enumerate(taps):
            set_points = radio.snir_target * 10 ** (offsets_db / 10)
            down, best = np.zeros(len(gains), dtype=bool), np.zeros(len(gains))
            for index, cell in enumerate(cells):
                heard[index] += counts * cell.hear(slot_taps, powers, silent)
                snir = cell.measured_snir()
                over = snir * errors[slot, cell.columns] > set_points[cell.users]
                down[cell.users] |= over ^ inverted[slot, cell.columns]
                best[cell.users] = np.maximum(best[cell.users], snir)
            sums += counts * np.array([powers * sent_shares, best])
            block_powers.append(powers)
            powers = np.clip(powers * np.where(down, 1 / step, step), limits * 10**-7.1, limits)
        if needed is None:
            continue
        lost = np.ones(len(gains), dtype=bool)
        for cell in cells:
            decoded = cell.decode(
                lambda k, gone, c=cell, n=needed[cell.columns]: (
                    c.stations[k].information(c.block_snir(k, gone)) >= n[k]
                )
            )
            lost[cell.users[decoded]] = False
        has_room = np.mean(block_powers, axis=0) < limits * 10**-0.3
        offsets_db += (
            keys.outer_step_db
            * ~silent
            * np.where(lost, has_room, -bler_targets / (1 - bler_targets))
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
                        cell.station.information(cell.block_snir(k, gone) * f) >= n[k]
                    )
                )
                for shift in shifts_db
            )
            mapped.append([np.mean(~each) for each in decoded])

    plain_loop(keys, on_block)
    return np.mean(mapped, axis=0), np.mean(real)
