"""The dictionaries of the `standard` dialect.

What clients send has the same tags in every version. What the venue sends has, in each version,
only tags that stock FIX has there, so the dialect asks these dictionaries what it may write.
"""

from functools import cache

from fix_specs.dictionary import Dictionary, Version
from fix_specs.notation import parse
from fix_specs.session_layer import SESSION_LAYER
from fix_specs.standard_values import VALUES

_FROM_CLIENTS = """
component Named  Symbol SecurityID SecurityIDSource
component Instrument
    Named NoSecurityAltID[ SecurityAltID SecurityAltIDSource ] CFICode SecurityType
    SecurityExchange SecurityDesc Currency
component Parties
    NoPartyIDs[ PartyID PartyIDSource PartyRole NoPartySubIDs[ PartySubID PartySubIDType ] ]
component SelfMatch
    MatchInstCrossID SelfMatchPreventionInstruction SelfMatchPreventionID SelfMatchInstruction
component Order
    Parties ClientID Account HandlInst Instrument Side! TransactTime OrderQty OrdType! Price StopPx
    TimeInForce ExpireDate ExpireTime ExecInst OrderCapacity Rule80A TradingCapacity
    NoTradingSessions[ TradingSessionID TradingSessionSubID ]
    MaxFloor DisplayQty DisplayMethod VolumeDiscoveryPrice MinQty PegOffsetValue PegOffsetType
    TriggerType TriggerAction TriggerPrice TriggerSymbol TriggerSecurityID TriggerSecurityIDSource
    TriggerPriceType TriggerPriceDirection TriggerNewPrice TriggerOrderType
    DisplayLowQty DisplayHighQty PegPriceType MidPointType ExDestination TradeAtCloseOptIn
    SelfMatch FreeText
component Sides  BidPx OfferPx BidSize OfferSize

message D NewOrderSingle  ClOrdID! Order!
message G OrderCancelReplaceRequest  ClOrdID! OrigClOrdID OrderID Order!
message F OrderCancelRequest
    ClOrdID! OrigClOrdID OrderID Parties ClientID Account Instrument Side TransactTime OrderQty
    FreeText
message H OrderStatusRequest  ClOrdID OrderID OrdStatusReqID Parties Account Instrument Side
message AF OrderMassStatusRequest  MassStatusReqID! MassStatusReqType! Parties Instrument Side
message q OrderMassCancelRequest
    ClOrdID! MassCancelRequestType! Parties Instrument Side TransactTime FreeText

message S Quote
    QuoteID! QuoteReqID QuoteType QuoteResponseLevel Parties Account Instrument Sides
    BidPxImprovement OfferPxImprovement BidReserveSize OfferReserveSize ValidUntilTime SelfMatch
    TransactTime FreeText
message i MassQuote
    QuoteID! QuoteReqID QuoteType QuoteResponseLevel Parties Account DefBidSize DefOfferSize
    SelfMatch
    NoQuoteSets[
        QuoteSetID UnderlyingSymbol QuoteSetValidUntilTime TotNoQuoteEntries LastFragment
        NoQuoteEntries[ QuoteEntryID Named Sides ValidUntilTime TransactTime Currency ] ]
message Z QuoteCancel
    QuoteID QuoteReqID QuoteCancelType QuoteResponseLevel Parties NoQuoteEntries[ Named Currency ]
message a QuoteStatusRequest  QuoteStatusReqID QuoteID Instrument
message UDS CrossRequest  CrossRequestID! Parties Instrument OrderQty
message U27 SecurityStatusDefinitionRequest
    SecurityStatusReqID Parties Instrument NoEvents[ EventType ] TransactTime

message V MarketDataRequest
    MDReqID! SubscriptionRequestType! MarketDepth MDUpdateType AggregatedBook
    NoMDEntryTypes[ MDEntryType ] NoRelatedSym[ Named SecurityExchange Currency ]
message x SecurityListRequest
    SecurityReqID! SecurityListRequestType Instrument SubscriptionRequestType
message c SecurityDefinitionRequest  SecurityReqID! SecurityRequestType Instrument
message e SecurityStatusRequest  SecurityStatusReqID! Instrument SubscriptionRequestType
message g TradingSessionStatusRequest  TradSesReqID! TradingSessionID SubscriptionRequestType
"""

_FROM_THE_VENUE = """
field LastUpdateTime UTCTIMESTAMP
component Firms  NoPartyIDs[ PartyID PartyIDSource PartyRole ]

message R QuoteRequest  # In both directions.
    QuoteReqID!
    NoRelatedSym[ Named QuoteRequestType Side OrderQty Currency Firms@4.4+ ] Text@4.4+
message 8 ExecutionReport
    OrderID! SecondaryOrderID@4.2 SecondaryExecID@4.4+ TrdMatchID@5.0 ClOrdID OrigClOrdID
    SecondaryClOrdID@4.4+ OrdStatusReqID@4.4+ MassStatusReqID@4.4+ TotNumReports@4.4+
    LastRptRequested@4.4+ Firms@4.4+ ClientID@4.2 ExecBroker@4.2 ExecID! ExecTransType!@4.2
    ExecRefID ExecType! OrdStatus! OrdRejReason ExecRestatementReason Account Named Currency Side!
    OrderQty OrdType Price StopPx TimeInForce ExpireDate ExecInst OrderCapacity@4.4+ Rule80A@4.2
    TradingSessionSubID@4.4+ MaxFloor MinQty PegOffsetValue PegOffsetType@4.4+
    TriggerType@5.0 TriggerAction@5.0 TriggerPrice@5.0 TriggerSecurityID@5.0
    TriggerPriceDirection@5.0 TriggerNewPrice@5.0
    DisplayMethod@5.0 DisplayLowQty@5.0 DisplayHighQty@5.0
    LastQty LastPx LastLiquidityInd@4.4+ MatchType@5.0 TradeDate SettlDate
    LeavesQty! CumQty! AvgPx! TransactTime CopyMsgIndicator@4.4+ Text
message 9 OrderCancelReject
    OrderID! ClOrdID! OrigClOrdID! OrdStatus! TransactTime CxlRejResponseTo! CxlRejReason Text
message@4.4+ r OrderMassCancelReport
    ClOrdID OrderID! MassActionReportID!@5.0 MassCancelRequestType! MassCancelResponse!
    MassCancelRejectReason TotalAffectedOrders Named Side TransactTime Text

message@4.4+ AI QuoteStatusReport
    QuoteStatusReqID QuoteReqID QuoteID! Named Currency Sides TransactTime QuoteStatus
    QuoteRejectReason@5.0 Text
message b MassQuoteAcknowledgement
    QuoteReqID QuoteID QuoteStatus! QuoteRejectReason Text
    NoQuoteSets[
        QuoteSetID TotNoQuoteEntries NoQuoteEntries[ QuoteEntryID Named QuoteEntryRejectReason ] ]
message@4.4+ AG QuoteRequestReject
    QuoteReqID! QuoteRequestRejectReason! NoRelatedSym![ Symbol ] Text

component Entry
    MDEntryPx Currency MDEntrySize MDEntryDate MDEntryTime TradeCondition OpenCloseSettlFlag@4.4+
    NumberOfOrders Text
message W MarketDataSnapshotFullRefresh
    MDReqID Named LastUpdateTime@5.0 TotalVolumeTraded@4.2 NoMDEntries![ MDEntryType! Entry ]
message X MarketDataIncrementalRefresh
    MDReqID NoMDEntries![ MDUpdateAction! DeleteReason MDEntryType MDEntryID Named Entry ]
message Y MarketDataRequestReject  MDReqID! MDReqRejReason Text

message@4.4+ y SecurityList
    SecurityReqID! SecurityResponseID! SecurityRequestResult! TotNoRelatedSym LastFragment
    NoRelatedSym[
        Named MinPriceIncrement@5.0 SecurityDesc MinTradeVol@5.0 RoundLot@5.0
        Currency RoundLot@4.4 MinTradeVol@4.4 Text ]
message d SecurityDefinition
    SecurityReqID! SecurityResponseID! SecurityResponseType TotNoRelatedSym!@4.2 Named
    MinPriceIncrement@5.0 SecurityDesc Currency RoundLot@4.4 MinTradeVol@4.4 Text
message f SecurityStatus
    SecurityStatusReqID Named Currency TradingSessionID@4.2 UnsolicitedIndicator
    SecurityTradingStatus LastPx TransactTime Text@4.4+
message h TradingSessionStatus
    TradSesReqID TradingSessionID! UnsolicitedIndicator TradSesStatus! Text
message B News  OrigTime Headline! NoRelatedSym@4.4+[ Named ] NoLinesOfText![ Text! ]
"""


@cache
def standard_dictionary(version: Version) -> Dictionary:
    return parse(SESSION_LAYER + _FROM_CLIENTS + _FROM_THE_VENUE + VALUES, version)
