import numpy as np
import pytest

import sicsim
from sicsim.scenario.stages import Stages
from sicsim.study.measurements.kinds import measurements_of
from tests.network_reference import chip_level_outputs, measured_snir
from tests.receiver_reference import RECEIVERS

KEYS = {"sites": 7, "users": 3, "spreading_factor": 8, "snir_target_db": 3, "max_power": 5}


def trial(case="async-scrambled", **changes):
    keys = sicsim.Scenario(**KEYS | {"cancellation": "perfect"} | changes)
    _, _, load = next(measurements_of(Stages(keys), 0, {case: keys.users}, {}))
    return keys, load, load.allocate("sorted", {})


def link_outputs(load, allocation):
    found = {}
    for site, link in load.link.links(allocation, load.source.sent, keep=True):
        own = site.allocation
        link.errors(site.receiver, own.order, own.powers, own.admitted)
        parts = link.outputs(len(site.members))
        found |= dict(zip(site.members.tolist(), parts[:, 0] + 1j * parts[:, 1], strict=True))
    return found


@pytest.mark.parametrize("kind", RECEIVERS)
@pytest.mark.parametrize(
    ("case", "more"),
    [
        ("async-scrambled", {"antennas": 2, "speed_kmh": 20}),
        ("sync-unscrambled", {"sectors": 3, "users": 1, "multipath": "vehicular-a"}),
    ],
)
def test_the_link_has_every_users_chips_at_every_site(monkeypatch, kind, case, more):
    monkeypatch.setattr("sicsim.radio.network.link.LUMPED_SHARE", 0)
    keys, load, allocation = trial(case, filter=kind[0], cancellation=kind[1], symbols=512, **more)
    ours = link_outputs(load, allocation)
    expected = chip_level_outputs(load.network, allocation, load.source.sent, keys)
    assert len(expected) == allocation.admitted.sum() > 10
    for user, (outputs, symbols) in expected.items():
        assert measured_snir(ours[user], symbols) == pytest.approx(
            measured_snir(outputs, symbols), rel=1e-4
        )


@pytest.mark.parametrize("kind", ["matched", "mmse"])
def test_the_recorded_snir_is_the_real_one_and_lumping_the_faintest_changes_little(kind):
    """The channel is flat, since rho leaves out a user's own echoes."""
    keys, load, allocation = trial(filter=kind, multipath="flat", symbols=51_200)
    ours, recorded = link_outputs(load, allocation), load.snir(allocation)
    expected = chip_level_outputs(load.network, allocation, load.source.sent, keys)
    for user, (outputs, symbols) in expected.items():
        real = measured_snir(outputs, symbols)
        assert recorded[user] == pytest.approx(real, rel=0.025)
        assert measured_snir(ours[user], symbols) == pytest.approx(real, rel=0.025)  # 0.1 dB
    assert np.std(recorded[allocation.admitted] / 10**0.3) > 0.05
    sites = [site.leaked for site, _ in load.link.links(allocation, load.source.sent)]
    assert all(len(load.link._loud_users(each)) < np.count_nonzero(each) for each in sites)


def test_as_noise_the_other_cells_give_the_target_exactly():
    _, load, allocation = trial(other_cells="noise", multipath="flat", symbols=51_200)
    assert load.snir(allocation)[allocation.admitted] == pytest.approx(10**0.3)
    ours = link_outputs(load, allocation)
    for user in np.flatnonzero(allocation.admitted):
        measured = measured_snir(ours[user], load.source.sent.symbols[user])
        assert measured == pytest.approx(10**0.3, rel=0.025)
