"""The random draws of one TTI, which all allocators of a drop share."""

from functools import cache

import numpy as np
import scipy  # its parts load on first use

from sicbase.arrays import Ints
from sicbase.lanes import zero_rows
from sicsim.radio.loop.model import LoopModel
from sicsim.radio.loop.services import LoopServices
from sicsim.radio.seeding import Seeds, Stream

TALK_SPURT_S = 1.0
"""The mean time for which a user talks without a pause."""

_ERROR_TABLE_SIZE = 2**14


class RandomDraws:
    """`draw_next_tti` fills the arrays, which have a column for each radio link or user.

    Attributes:
        measurement_errors: (slots, columns), the factor by which a cell misjudges the SNIR.
        inverted: (slots, columns), true where a command arrives as its opposite.
        needed_information: (columns,), the mutual information at which the link's block decodes.
        is_silent: (users,), true for a user who sends no data in this TTI.
    """

    def __init__(
        self, model: LoopModel, services: LoopServices, user_of_column: Ints, seeds: Seeds
    ) -> None:
        self._model = model
        self._have_silence = services.have_silence
        columns = len(user_of_column)
        self._curves_with_columns = [
            (curve, np.flatnonzero(services.of_user[user_of_column] == number))
            for number, curve in enumerate(services.curves)
        ]
        self._for_measurements = seeds.generator(Stream.SNIR_ERRORS)
        self._for_commands = seeds.generator(Stream.COMMAND_ERRORS)
        self._for_blocks = seeds.generator(Stream.BLOCK_ERRORS)
        self.measurement_errors = zero_rows(model.tti_slots, columns)
        self.inverted = np.zeros((model.tti_slots, columns), dtype=bool)
        self.needed_information = np.zeros(columns)
        self._for_silence = seeds.generator(Stream.SILENCE)
        activities = services.by_user("voice_activity")
        self.is_silent = self._for_silence.random(len(activities)) >= activities
        chances = np.array([switching_chances(each) for each in services.models])
        self._to_silence, self._to_talk = chances[services.of_user].T

    def draw_next_tti(self) -> None:
        shape = self.inverted.shape
        picks = self._for_measurements.integers(_ERROR_TABLE_SIZE, size=shape, dtype="u2")
        table = _error_table(self._model.snir_error_db)
        table.take(picks, out=self.measurement_errors, mode="clip")
        chances = self._for_commands.random(shape, dtype=np.float32)
        np.less(chances, self._model.command_error_rate, out=self.inverted)
        if self._curves_with_columns:
            draws = self._for_blocks.standard_normal(len(self.needed_information))
            for curve, columns in self._curves_with_columns:
                self.needed_information[columns] = curve.needed_information(draws[columns])
        if self._have_silence:
            to_switch = np.where(self.is_silent, self._to_talk, self._to_silence)
            self.is_silent ^= self._for_silence.random(len(to_switch)) < to_switch


def switching_chances(model: LoopModel) -> tuple[float, float]:
    """The chances in one TTI that a user who talks falls silent, and that a silent one begins.

    They keep the share of talkers at `voice_activity`. A pause lasts at least one TTI, so with an
    activity near 1 a spurt of talk must be longer than usual.
    """
    if model.voice_activity == 1:
        return 0.0, 1.0
    talk_per_pause = model.voice_activity / (1 - model.voice_activity)
    to_silence = min(model.tti_s / TALK_SPURT_S, 1 / talk_per_pause, 1.0)
    return to_silence, to_silence * talk_per_pause


@cache
def _error_table(deviation_db: float) -> np.ndarray:
    """Equally likely errors in measuring an SNIR, as factors that are Gaussian in dB.

    Picking one from a table is several times quicker than drawing a new one.
    """
    normal = scipy.special.ndtri((np.arange(_ERROR_TABLE_SIZE) + 0.5) / _ERROR_TABLE_SIZE)
    return (10 ** (deviation_db * normal / 10)).astype(np.float32)
