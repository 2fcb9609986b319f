"""The ClOrdIDs that a session has used on this trading date."""


class ClientIds:
    """Each leads to its order's ID, or to 0 where the request made no order."""

    __slots__ = ("_staged", "comp_id", "known")

    def __init__(self, comp_id: str, staged: list[tuple[str, bytes, int]]) -> None:
        self.comp_id = comp_id
        self.known: dict[bytes, int] = {}
        self._staged = staged

    def add(self, client_id: bytes, order_id: int) -> None:
        self.known[client_id] = order_id
        self._staged.append((self.comp_id, client_id, order_id))
