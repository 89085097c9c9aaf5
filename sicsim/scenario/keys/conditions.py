"""The conditions under which keys apply. Each key in `keys.py` lists its own.

The notes on keys that have no effect, the refusals, and the page of keys all come from these.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, Literal

from sicsim.radio.allocation.registry import BUILT_IN, AllocatorSpec, built_in_among
from sicsim.radio.receiver.kinds import FILTERS

Command = Literal["run", "traffic", "generate"]
Origin = Literal["generated", "rho", "vectors", "taps", "paths"]


def values_of(scenario: Any, name: str) -> tuple[Any, ...]:
    """The values that a key takes in a run: the swept ones, or else its single value."""
    return scenario.sweep.get(name, (getattr(scenario, name),))


def values_among_users(scenario: Any, name: str) -> set[Any]:
    """The values that users have in a run, for a key that a service may set for itself."""
    own = {
        value
        for services in values_of(scenario, "services")
        for value in [getattr(service, name) for service in services] or [None]
    }
    usual = set(values_of(scenario, name)) if None in own else set()
    return (own - {None}) | usual


def has_network(scenario: Any) -> bool:
    """True if any point of the sweep has more than one cell."""
    on_grid = any(max(values_of(scenario, name)) > 1 for name in ("sites", "sectors"))
    return on_grid or has_own_network(scenario)


def has_own_network(scenario: Any) -> bool:
    return bool(scenario.site_file or scenario.gains_file)


def is_coded(scenario: Any) -> bool:
    return values_among_users(scenario, "coding") != {"none"}


def has_loop(scenario: Any) -> bool:
    return "closed-loop" in values_of(scenario, "power_control")


def has_plans(scenario: Any) -> bool:
    return "planned" in values_of(scenario, "power_control")


def has_noise_rise(scenario: Any) -> bool:
    return has_network(scenario) or has_loop(scenario)


def maps_blocks(scenario: Any) -> bool:
    """True if block errors are mapped from mutual information, and not counted on chips."""
    return has_loop(scenario) and is_coded(scenario)


def has_silence(scenario: Any) -> bool:
    return bool(min(values_among_users(scenario, "voice_activity")) < 1)


def turns_users_away(scenario: Any) -> bool:
    return scenario.outages == "per-user" and has_plans(scenario)


def counts_users(scenario: Any) -> bool:
    """True if results are told user by user, and not drop by drop."""
    return turns_users_away(scenario) or has_loop(scenario)


def tests_outages(scenario: Any) -> bool:
    """True if whole drops are tested for whether any order serves all of their users."""
    return has_plans(scenario) and not turns_users_away(scenario)


def has_stopping_rule(scenario: Any) -> bool:
    """True if a series may stop early. The search for a capacity is not such a rule."""
    rules = (name for name, value in scenario if value and name.startswith("stop_"))
    return any(name != "stop_capacity_width" for name in rules)


@dataclass(frozen=True)
class Use:
    """What a scenario is used for, as far as its keys do not say."""

    command: Command
    origin: Origin = "generated"  # of the drops
    own_allocators: Collection[str] = ()
    has_cases: bool = True  # false for vectors, and for matrices whose files name no case
    has_gains: bool = False  # given as an array, in place of the scenario's layout
    has_azimuths: bool = False  # its sites have their own sectors


@dataclass(frozen=True)
class Situation:
    """One point of a sweep in its use. `keys` and `whole` are the point's and the run's."""

    keys: Any
    whole: Any
    use: Use

    @property
    def has_link(self) -> bool:
        sends = self.use.origin != "rho" and self.keys.symbols > 0 and not self.has_loop
        return self.use.command == "run" and sends

    @property
    def has_loop(self) -> bool:
        return has_loop(self.keys)

    @property
    def has_blocks(self) -> bool:
        return (self.has_link or self.has_loop) and is_coded(self.keys)

    @property
    def is_network(self) -> bool:
        return has_network(self.keys)

    @property
    def counts_users(self) -> bool:
        return counts_users(self.keys) or has_network(self.whole)

    @property
    def tests_outages(self) -> bool:
        return self.use.command == "run" and not self.counts_users

    @property
    def cancels(self) -> bool:
        return self.keys.cancellation != "none"

    @property
    def built_in(self) -> list[AllocatorSpec]:
        return built_in_among(self.keys.allocators, self.use.own_allocators)

    @property
    def searches(self) -> set[str]:
        """The solver's methods that the built-in allocators use."""
        return {each.search for each in self.built_in if each.search}

    @property
    def leaves_residual(self) -> bool:
        is_planned_for = any(each.allows_for_residual for each in self.built_in)
        return is_planned_for or (self.has_loop and (self.cancels or self.keys.parallel_stages > 0))

    @property
    def uses_ebn0(self) -> bool:
        return any(each.ebn0_db is not None for each in (self.keys, *self.keys.services))

    @property
    def can_pause(self) -> bool:
        """True if all users who pause by these keys' `voice_activity` have a control channel."""
        keys = self.keys
        if keys.voice_activity == 1 or keys.control_power_db is not None:
            return True
        takers = [service for service in keys.services if service.voice_activity is None]
        return bool(keys.services) and all(each.control_power_db is not None for each in takers)

    def some_user_takes(self, *names: str) -> bool:
        """True unless every service sets one of these keys for itself."""
        services = self.keys.services
        return not services or any(all(getattr(s, k) is None for k in names) for s in services)


@dataclass(frozen=True)
class Condition:
    text: str  # for the page of keys
    otherwise: str  # why a key has no effect where this does not hold
    holds: Callable[[Situation], object]
    refuses: Literal["swept", "set"] | None = None  # without this, the key only gets a note

    def or_refused(self, when: Literal["swept", "set"]) -> "Condition":
        return replace(self, refuses=when)


def with_allocator(name: str) -> Condition:
    otherwise = f"the allocator {name} is not run"
    return Condition(f"`{name}`", otherwise, lambda s: BUILT_IN[name] in s.built_in)


def usual(what: str, *names: str) -> Condition:
    """For keys that a service may set for itself, under any of these names."""
    otherwise = f"every service has {what} of its own"
    return Condition("a user without its service's", otherwise, lambda s: s.some_user_takes(*names))


SIMULATED = Condition(
    "not `generate`", "generate only writes matrices", lambda s: s.use.command != "generate"
)
DROPPED = Condition(
    "not `traffic`", "traffic has calls, not drops", lambda s: s.use.command != "traffic"
)
ON_RUN = Condition("`run`", "it is a key of sicsim run", lambda s: s.use.command == "run")
ON_TRAFFIC = Condition(
    "`traffic`", "it is a key of sicsim traffic", lambda s: s.use.command == "traffic"
)
AN_AXIS = Condition(
    "",
    "traffic has no axis of users",
    lambda s: s.use.command != "traffic" or s.keys.plot_axis != "users",
)

GENERATED = Condition(
    "generated channels",
    "the channels are your own, not generated",
    lambda s: s.use.origin == "generated",
    refuses="swept",
)
FROM_FILES = Condition(
    "a file of your own",
    "no file is read",
    lambda s: s.use.origin != "generated" or has_own_network(s.keys),
)
FROM_RHO = Condition("`matrices`", "no matrices are read", lambda s: s.use.origin == "rho")
FROM_CHANNELS = Condition(
    "`channels`", "no channels are read", lambda s: s.use.origin in ("vectors", "taps", "paths")
)
CASED = Condition("drops that have cases", "these drops have no cases", lambda s: s.use.has_cases)
SPREAD = Condition(
    "not plain vectors",
    "channels without a tap axis are not spread",
    lambda s: s.use.origin != "vectors" or s.keys.spreading_factor == 1,
)
CAN_HAVE_LONG_CODES = Condition(
    "`run` on channels with taps",
    "long codes need sicsim run, on generated channels or on your own with taps",
    lambda s: s.use.command == "run" and s.use.origin not in ("rho", "vectors"),
    refuses="set",
)
RANDOM = Condition(
    "anything random",
    "nothing is drawn at random in this run",
    lambda s: (
        s.use.origin not in ("rho", "vectors")
        or s.has_link
        or (s.cancels and "grasp" in s.searches)
    ),
)

WITHOUT_GAINS = Condition(
    "no table of gains",
    "your table of gains takes the place of the layout, the path loss and the shadowing",
    lambda s: not (s.use.has_gains or s.keys.gains_file),
)
NO_GAINS_ARRAY = Condition("", "gains_db takes its place", lambda s: not s.use.has_gains)
FROM_GAINS = Condition("`gains_file`", "no gains_file is read", lambda s: s.keys.gains_file)
WITH_GAINS = Condition(
    "a table of gains", "no table of gains is read", lambda s: s.use.has_gains or s.keys.gains_file
)
FROM_SITES = Condition("`site_file`", "no site_file is read", lambda s: s.keys.site_file)
FROM_USER_FILE = Condition("`user_file`", "no user_file is read", lambda s: s.keys.user_file)
ON_GRID = Condition("no `site_file`", "site_file has the sites", lambda s: not s.keys.site_file)
NO_AZIMUTHS = Condition(
    "no azimuths", "the azimuths in site_file give the sectors", lambda s: not s.use.has_azimuths
)
PATH_LOSS = Condition(
    "`path_loss_exponent` > 0",
    "with path_loss_exponent = 0, distance plays no part",
    lambda s: s.keys.path_loss_exponent > 0,
)
IN_METRES = Condition(
    "`reference_distance_m`, `min_distance_m` or `site_file`",
    "gains are relative to the cell's edge; set reference_distance_m",
    lambda s: s.keys.reference_distance_m or s.keys.min_distance_m or s.keys.site_file,
)
EXPONENTIAL = Condition(
    "`exponential`", "multipath is not exponential", lambda s: s.keys.multipath == "exponential"
)
CUSTOM = Condition(
    "`custom`",
    'these taps are used only with multipath = "custom"',
    lambda s: "custom" in values_of(s.whole, "multipath"),
    refuses="set",
)
DELAYS_IN_TIME = Condition(
    "delays given as times, coded blocks, or the closed loop",
    "no delays are given as times",
    lambda s: (
        s.use.origin == "paths"
        or s.has_loop
        or s.has_blocks
        or (s.use.origin == "generated" and s.keys.multipath not in ("exponential", "flat"))
    ),
)
CAN_MOVE = Condition(
    "generated Rayleigh fading",
    "movement needs the drops of sicsim run, with generated Rayleigh fading",
    lambda s: s.use.command == "run" and s.use.origin == "generated" and s.keys.fading != "none",
)
DELAYED = Condition(
    "`feedback_delay_ms` > 0, or the closed loop",
    "feedback_delay_ms is 0",
    lambda s: s.keys.feedback_delay_ms or s.has_loop,
)
MOVING = Condition("`speed_kmh` > 0", "users do not move", lambda s: s.keys.speed_kmh)

CAN_NETWORK = Condition(
    "`run` on generated channels",
    "a network needs sicsim run and generated channels; traffic and files describe a single cell",
    lambda s: s.use.command == "run" and s.use.origin == "generated",
    refuses="set",
)
NETWORKED = Condition("several cells", "there is one cell", lambda s: s.is_network)
ONE_CELL = Condition(
    "one cell", "a network's users are uniform in area", lambda s: not s.is_network
)
ONE_CELL_OR_PER_USER = Condition(
    "`include`: no network",
    "a run with a network always turns users away",
    lambda s: turns_users_away(s.keys) or not has_network(s.whole),
)
SHADOWED_SITES = Condition(
    "several sites, and shadowing",
    "it needs several sites, and shadowing_db",
    lambda s: (s.keys.sites > 1 or s.keys.site_file) and s.keys.shadowing_db,
)

CAN_LOOP = Condition(
    "`run` on generated channels",
    "the closed loop needs sicsim run and generated channels, which it fades in time",
    lambda s: s.use.command == "run" and s.use.origin == "generated",
    refuses="set",
)
IN_LOOP = Condition("the closed loop", 'power_control is "planned"', lambda s: s.has_loop)
NEEDS_LOOP = Condition(
    "the closed loop",
    'it is a part of the closed loop; set power_control = "closed-loop" and codes = "long"',
    lambda s: s.has_loop,
    refuses="set",
)
NEEDS_LONG_CODES = Condition(
    "long codes",
    'it is modelled only for long codes; set codes = "long"',
    lambda s: s.keys.codes == "long",
    refuses="set",
)
NEEDS_CONTROL = Condition(
    "`control_power_db`",
    "it needs a control channel; set control_power_db, which is -5.46 for speech and -9.54 for "
    "data",
    lambda s: None not in values_among_users(s.keys, "control_power_db"),
    refuses="set",
)
PAUSES_NEED_CONTROL = replace(NEEDS_CONTROL, holds=lambda s: s.can_pause)
PLANNED = Condition("planned powers", "the closed loop has no use for it", lambda s: not s.has_loop)
JUDGED_BY_BITS = Condition(
    "no code in the closed loop",
    "with a code, the closed loop judges users by bler_target",
    lambda s: not (s.has_loop and s.has_blocks),
)
DECODED_IN_TURN = Condition(
    "`decided`",
    'only cancellation = "decided" gains from a further pass',
    lambda s: s.keys.cancellation == "decided",
)
NOISE_RISE = Condition(
    "several cells, or the closed loop",
    "the noise rise is measured only in a network or in the closed loop",
    lambda s: s.is_network or s.has_loop,
)

SIGNATURES = Condition(
    "not `matrices`", "rho files have no link", lambda s: s.use.origin != "rho", refuses="swept"
)
LINKED = Condition("a link", "no bits are sent in this run", lambda s: s.has_link)
SENT = Condition(
    "a link, or the closed loop", "no bits are sent in this run", lambda s: s.has_link or s.has_loop
)
CODED = Condition("a code", "there are no blocks without coding", lambda s: is_coded(s.keys))
LINKED_OR_EBN0 = Condition(
    "a link, the closed loop, or `ebn0_db`",
    "no bits are sent in this run, and ebn0_db is not set",
    lambda s: s.has_link or s.has_loop or s.uses_ebn0,
)
LINKED_OR_RESIDUAL = Condition(
    "a link, or a use for an unset `residual_fraction`",
    "no channel is estimated in this run",
    lambda s: s.has_link or (s.leaves_residual and s.keys.residual_fraction is None),
)
RESIDUAL = Condition(
    "`jopco-residual`, or cancellation in the closed loop",
    "the allocator jopco-residual is not run, and no closed loop cancels",
    lambda s: s.leaves_residual,
)
LINKED_OR_NONE = Condition(
    "`perfect`: a link, or coded blocks",
    "no bits are sent in this run, so perfect and decided are the same",
    lambda s: s.has_link or s.has_blocks or not s.cancels,
)
CAPACITY = Condition(
    "coded blocks, `per-user`, or the closed loop",
    "capacity is read only from users turned away, from coded blocks or from the closed loop; set "
    'outages = "per-user", or coding, or power_control = "closed-loop"',
    lambda s: s.has_blocks or s.counts_users,
)
NO_SEARCH = Condition(
    "no search",
    "the search for the capacity decides where to stop",
    lambda s: not s.keys.stop_capacity_width,
)
SEARCH = Condition(
    "a search",
    "only a search leaves capacities out; set stop_capacity_width",
    lambda s: s.keys.stop_capacity_width,
)
STOPS = Condition("a stopping rule", "no stopping rule is set", lambda s: has_stopping_rule(s.keys))

USUAL_TARGET = usual("a target", "snir_target_db", "ebn0_db")
USUAL_LIMIT = usual("a limit", "max_power", "max_power_dbm")
ORDERED = Condition("cancellation", "without cancellation no order is sought", lambda s: s.cancels)
BUILT_IN_FILTER = Condition(
    "a built-in filter", "your own filter has no exact search", lambda s: s.keys.filter in FILTERS
)
SOLVED = Condition(
    "JOPCO, or the test for outages",
    "no allocator here searches for an order",
    lambda s: s.tests_outages or s.searches,
)
SOLVED_EXACTLY = Condition(
    "exact JOPCO, or the test for outages",
    "nothing here is solved exactly",
    lambda s: s.tests_outages or "exact" in s.searches,
)
