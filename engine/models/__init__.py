"""One module a trading model: each is a small state machine over a book and its prices."""

from typing import Final

from engine.basics.phases import Model
from engine.models.auction import AuctionModel
from engine.models.base import TradingModel
from engine.models.continuous import ContinuousModel
from engine.models.market_maker import MarketMakerModel
from engine.models.mini_auction import MiniAuctionModel
from engine.models.specialist import SpecialistModel

MODELS: Final[dict[Model, type[TradingModel]]] = {
    Model.CONTINUOUS: ContinuousModel,
    Model.MINI_AUCTION: MiniAuctionModel,
    Model.AUCTION: AuctionModel,
    Model.MARKET_MAKER: MarketMakerModel,
    Model.SPECIALIST: SpecialistModel,
}
