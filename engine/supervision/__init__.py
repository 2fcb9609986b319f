"""What the Management Board does. Each module adds its own commands to the exchange."""

from engine.exchange import Exchange
from engine.supervision.confirmations import Confirmations
from engine.supervision.corrections import Corrections
from engine.supervision.interruptions import Interruptions
from engine.supervision.mistrades import Mistrades
from engine.supervision.obligations import Obligations
from engine.supervision.on_behalf import OnBehalf


class Supervision:
    def __init__(self, exchange: Exchange) -> None:
        self.on_behalf = OnBehalf(exchange)
        self.interruptions = Interruptions(exchange)
        self.mistrades = Mistrades(exchange)
        self.confirmations = Confirmations(exchange)
        self.corrections = Corrections(exchange)
        self.obligations = Obligations(exchange)
