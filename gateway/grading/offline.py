"""Grading log files: sorting their messages into sessions, and finding which side is the client."""

import heapq
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import BinaryIO, Final

from fix_specs import msg_types, tags
from fix_specs.textfile import UnreadableFile
from gateway.grading.findings.results import SessionGrade
from gateway.grading.findings.seen import shown
from gateway.grading.grader import Grader, Policy
from gateway.grading.logfile import Record, read_log
from gateway.grading.requests.orders import REQUESTS
from gateway.session import Direction
from gateway.wire import parse_timestamp
from gateway.wire.fields import read_fields

MAX_SESSIONS: Final = 1_000
KEPT_IDS: Final = 20_000
UNDECIDED_BYTES: Final = 32 << 20
"""How much is held back while nothing has shown which side is the client."""

_FROM_CLIENTS: Final = REQUESTS | {
    msg_types.OrderStatusRequest,
    msg_types.OrderMassStatusRequest,
    msg_types.MarketDataRequest,
    msg_types.SecurityListRequest,
    msg_types.SecurityStatusRequest,
    msg_types.TradingSessionStatusRequest,
    msg_types.MassQuote,
    msg_types.UserRequest,
}
_FROM_VENUES: Final = {
    msg_types.ExecutionReport,
    msg_types.OrderCancelReject,
    msg_types.MarketDataSnapshotFullRefresh,
    msg_types.MarketDataIncrementalRefresh,
    msg_types.MassQuoteAcknowledgement,
    msg_types.QuoteStatusReport,
    msg_types.SecurityList,
}
_COMP_ID_BYTES: Final = 64

Route = tuple[str, str]  # Sender and target.
Fields = dict[int, bytes]


def grade_logs(
    logs: Sequence[tuple[str, BinaryIO]],
    clients: Collection[str] = (),
    *,
    merge: bool = False,
    policy_of: Callable[[str], Policy] = lambda client: Policy(),
) -> list[SessionGrade]:
    """A grade for each session of each named log, or with `merge` of all of them read as one.

    `clients` are the CompIDs to grade; without any, all are, and the traffic must show which
    side they are. Raises UnreadableFile, with the file's name and the cause, and nothing else.
    """
    sources = [(name, _at_least_one(read_log(stream, name), name)) for name, stream in logs]
    if merge:
        merged = heapq.merge(*(records for _, records in sources), key=_time)
        sources = [(", ".join(name for name, _ in sources), merged)]
    grades, others = [], set()
    for name, records in sources:
        log = _Log(name, clients, policy_of)
        grades += log.grade(records)
        others |= log.others
    if absent := sorted(set(clients) - {grade.session for grade in grades}):
        found = ", ".join(sorted(others | {grade.session for grade in grades})[:10])
        names = ", ".join(name for name, _ in logs)
        raise UnreadableFile(f"{names}: {absent[0]} is no client here; the CompIDs are {found}")
    return grades


def _at_least_one(records: Iterator[Record], name: str) -> Iterator[Record]:
    first = next(records, None)
    if first is None:
        raise UnreadableFile(f"{name}: holds no FIX message; one starts like 8=FIX.4.4|9=")
    yield first
    yield from records


def _time(record: Record) -> float:
    return record.time or parse_timestamp(read_fields(record.raw).get(tags.SendingTime, b"")) or 0


def _route(fields: Fields) -> Route | None:
    sender, target = fields.get(tags.SenderCompID), fields.get(tags.TargetCompID)
    if sender and target:
        return shown(sender, _COMP_ID_BYTES), shown(target, _COMP_ID_BYTES)
    return None


class _Log:
    def __init__(
        self, name: str, clients: Collection[str], policy_of: Callable[[str], Policy]
    ) -> None:
        self._policy_of = policy_of
        self._name = name
        self._clients = clients
        self.others: set[str] = set()
        self._graders: dict[Route, Grader] = {}  # By client and venue.
        self._undecided: dict[frozenset[str], list[tuple[Record, Route, bytes]]] = {}
        self._held = 0
        self._nameless = 0  # Messages without CompIDs, which may be any session's.
        self._nameless_seen: dict[Grader, int] = {}
        self._current: Grader | None = None  # In our own log, where not every line names it.

    def grade(self, records: Iterable[Record]) -> list[SessionGrade]:
        for record in records:
            fields = read_fields(record.raw)
            if record.direction is None:
                self._take(record, fields)
            else:
                self._take_ours(record, record.direction, fields)
        for held in list(self._undecided.values()):
            self._decide(self._last_resort(held))
        if not self._graders and not self.others:
            cause = "holds no FIX message with a SenderCompID (49) and a TargetCompID (56)"
            raise UnreadableFile(f"{self._name}: {cause}")
        for grader in self._graders.values():
            self._mind_nameless(grader)
            grader.finish()
        return [grader.grade(self._name) for grader in self._graders.values()]

    def _grader(self, route: Route, *, ours: bool) -> Grader:
        if route not in self._graders:
            self._check_room()
            policy = self._policy_of(route[0])
            self._graders[route] = Grader(*route, complete=ours, kept_ids=KEPT_IDS, policy=policy)
        return self._graders[route]

    def _check_room(self) -> None:
        if len(self._graders) + len(self._undecided) >= MAX_SESSIONS:
            raise UnreadableFile(
                f"{self._name}: holds more than {MAX_SESSIONS:,} sessions; choose with --client"
            )

    def _is_wanted(self, client: str, route: Route) -> bool:
        if self._clients and client not in self._clients:
            if len(self.others) < MAX_SESSIONS:
                self.others.update(route)
            return False
        return True

    def _take_ours(self, record: Record, direction: Direction, fields: Fields) -> None:
        """A message with wrong CompIDs still belongs to the session whose line it came over."""
        grader, route = self._current, _route(fields)
        answer = direction is Direction.REFUSED and fields.get(tags.MsgType) == msg_types.Logout
        if direction is Direction.CONNECT:
            grader = None
        elif route and direction is not Direction.GARBLED:
            route = route[::-1] if answer or direction is Direction.OUT else route
            stray = direction is Direction.IN and fields.get(tags.MsgType) != msg_types.Logon
            if route in self._graders or not (stray and grader):
                wanted = self._is_wanted(route[0], route)
                grader = self._grader(route, ours=True) if wanted else None
        if direction is not Direction.REFUSED:
            self._current = grader
        if grader and (route or direction is not Direction.REFUSED):
            self._give(grader, record, direction)

    def _take(self, record: Record, fields: Fields) -> None:
        route = _route(fields)
        if route is None:
            self._nameless += 1
        elif route[0] == route[1]:
            cause = f"line {record.line}: both sides are {route[0]}, so they cannot be told apart"
            raise UnreadableFile(f"{self._name}: {cause}")
        elif grader := self._graders.get(route):
            self._give(grader, record, Direction.IN)
        elif grader := self._graders.get(route[::-1]):
            self._give(grader, record, Direction.OUT)
        elif self._clients:
            client = route if route[0] in self._clients else route[::-1]
            if self._is_wanted(client[0], route):
                self._grader(client, ours=False)
                self._take(record, fields)
        else:
            self._hold(record, route, fields.get(tags.MsgType, b""))

    def _give(self, grader: Grader, record: Record, direction: Direction) -> None:
        self._mind_nameless(grader)
        if record.whole:
            grader.take(direction, record.raw, record.time, record.line)
        else:
            grader.ungraded += 1
            grader.miss()

    def _mind_nameless(self, grader: Grader) -> None:
        if missed := self._nameless - self._nameless_seen.get(grader, 0):
            self._nameless_seen[grader] = self._nameless
            grader.ungraded += missed
            grader.miss()

    def _hold(self, record: Record, route: Route, msg_type: bytes) -> None:
        if frozenset(route) not in self._undecided:
            self._check_room()
        held = self._undecided.setdefault(frozenset(route), [])
        answers_logon = bool(held) and held[-1][1:] == (route[::-1], msg_types.Logon)
        held.append((record, route, msg_type))
        self._held += _size(record)
        if msg_type in _FROM_CLIENTS:
            self._decide(route)
        elif msg_type in _FROM_VENUES or (answers_logon and msg_type == msg_types.Logon):
            self._decide(route[::-1])
        elif self._held > UNDECIDED_BYTES:
            raise self._ambiguous(max(self._undecided.values(), key=len)[0][1])

    def _last_resort(self, held: list[tuple[Record, Route, bytes]]) -> Route:
        """Whoever sends nothing but Logons, and gets nothing but Logouts, is trying to get in."""
        tried = {route for _, route, msg_type in held if msg_type == msg_types.Logon}
        if len(tried) == 1:
            (client,) = tried
            if all(t == (msg_types.Logon if r == client else msg_types.Logout) for _, r, t in held):
                return client
        raise self._ambiguous(held[0][1])

    def _ambiguous(self, route: Route) -> UnreadableFile:
        return UnreadableFile(
            f"{self._name}: nothing shows whether {route[0]} or {route[1]} is the client; "
            "name it with --client"
        )

    def _decide(self, client: Route) -> None:
        held = self._undecided.pop(frozenset(client))
        self._grader(client, ours=False)
        for record, _, _ in held:
            self._held -= _size(record)
            self._take(record, read_fields(record.raw))


def _size(record: Record) -> int:
    return len(record.raw) + 400  # With what Python needs around it.
