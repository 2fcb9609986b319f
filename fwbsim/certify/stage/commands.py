"""A step as the engine's command: to submit for the other side, or to hold against the client's."""

from decimal import Decimal

from msgspec import structs

from engine.basics.prices import SCALE, Price
from engine.commands import (
    Actor,
    BestTerms,
    EnterOrder,
    FileBestExecution,
    QuoteEntry,
    ReplaceOrder,
)
from engine.orders import (
    BookType,
    Capacity,
    Condition,
    Order,
    OrderType,
    QuoteType,
    Restriction,
    SelfMatch,
    Side,
    Terms,
    Validity,
)
from fwbsim.certify.scenarios.market import INDEX
from fwbsim.certify.scenarios.model import Arguments
from fwbsim.certify.stage.scene import Scene


def scaled(value: Decimal | None) -> Price | None:
    return None if value is None else int(value * SCALE)


def side_of(arguments: Arguments) -> Side | None:
    return Side[arguments["side"].upper()] if "side" in arguments else None


def key_of(scene: Scene, arguments: Arguments) -> str:
    return scene.market(arguments.get("instrument")).key


def order_command(scene: Scene, actor: Actor, arguments: Arguments) -> EnterOrder:
    get, reference = arguments.get, arguments.get("reference")
    terms = Terms(
        type=OrderType(arguments["type"]),
        book=BookType(get("book", BookType.VISIBLE)),
        validity=Validity(get("validity", Validity.DAY)),
        expire_date=get("expire_date"),
        condition=Condition(arguments["condition"]) if "condition" in arguments else None,
        restriction=Restriction(arguments["restriction"]) if "restriction" in arguments else None,
        capacity=Capacity(get("capacity", Capacity.CUSTOMER)),
        customer=get("customer", ""),
        persistent=get("persistent", True),
        stop_price=scaled(get("stop")),
        stop_limit=scaled(get("stop_limit")),
        trail=scaled(get("trail")),
        trail_percent=scaled(get("trail_percent")),
        event_reference=reference if reference in (None, INDEX) else scene.market(reference).key,
        event_level=scaled(get("level")),
        event_rising=get("direction") != "down",
        sweep=get("sweep", False),
        peak=get("peak"),
        discovery_limit=scaled(get("discovery_limit")),
        minimum_quantity=get("minimum", 0),
        self_match_id=get("self_match_id", ""),
        self_match=SelfMatch(get("self_match", SelfMatch.CANCEL_RESTING)),
    )
    side, price = Side[arguments["side"].upper()], scaled(get("price"))
    return EnterOrder(actor, key_of(scene, arguments), b"", side, get("quantity", 0), price, terms)


def replace_command(order: Order, arguments: Arguments) -> ReplaceOrder:
    """The order as it stands, with the step's changes."""
    terms = structs.replace(
        order.terms,
        stop_price=scaled(arguments.get("stop")) or order.terms.stop_price,
        peak=arguments.get("peak", order.terms.peak),
    )
    quantity = arguments.get("quantity", order.filled + arguments.get("open", order.open))
    price = scaled(arguments.get("price")) or order.price
    return ReplaceOrder(Actor(), order.id, b"", order.side, quantity, price, terms)


def quote_entry(key: str, arguments: Arguments) -> QuoteEntry:
    bid, ask = scaled(arguments["bid"]), scaled(arguments["ask"])
    kind = QuoteType(arguments.get("kind", QuoteType.STANDARD))
    return QuoteEntry(key, b"quote", bid, arguments["bid_size"], ask, arguments["ask_size"], kind)


def best_execution(scene: Scene, actor: Actor, arguments: Arguments) -> FileBestExecution:
    improvement = scaled(arguments["improvement"]) or 0
    terms = BestTerms(improvement, arguments["size"], arguments["reserve"])
    return FileBestExecution(actor, key_of(scene, arguments), b"best", terms, terms)
