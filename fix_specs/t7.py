"""T7 FIX LF for the cash markets, releases 13.1 and 14.1: the messages that the venue serves.

Tags, layouts and enum values follow Deutsche Börse's dictionary of 13.1 and a third party's
transcription of 14.1; the values' names are ours.
"""

import re
from enum import StrEnum
from functools import cache

from fix_specs.dictionary import Dictionary, Version
from fix_specs.notation import parse

SUB_RELEASE = "C0005"  # The latest value of DefaultCstmApplVerSubID.
MASS_ACTION_REASON = 28721  # FIX itself has since given that name to another tag.
CROSS_MATCH_INSTRUCTION = 31625

_SESSION = """
header
    BeginString! BodyLength! MsgType! MsgSeqNum! PossDupFlag SenderCompID! SendingTime!
    TargetCompID! PossResend OrigSendingTime
trailer  CheckSum!

message 0 Heartbeat  TestReqID
message 1 TestRequest  TestReqID!
message 2 ResendRequest  BeginSeqNo! EndSeqNo!
message 3 Reject  RefSeqNum! Text RefTagID RefMsgType! SessionRejectReason ReturnCode
message 4 SequenceReset  GapFillFlag NewSeqNo!
message 5 Logout  Text SessionStatus
message A Logon
    EncryptMethod! HeartBtInt! Password ResetSeqNumFlag
    FIXEngineName FIXEngineVersion FIXEngineVendor
    ApplicationSystemName ApplicationSystemVersion ApplicationSystemVendor
    DefaultCstmApplVerID! DefaultCstmApplVerSubID TradSesMode ThrottleInst! ThrottleMaxQueueTime
message BE UserRequest  Username! Password UserRequestID! UserRequestType!
message BF UserResponse  Username! UserRequestID! UserStatus!
message j BusinessMessageReject
    RefSeqNum Text RefMsgType! BusinessRejectReason! BusinessRejectRefID
message U28 BusinessMessageAck  RefSeqNum! RefMsgType! BusinessAckRefID!
message h TradingSessionStatus
    Text TradingSessionID! TradSesEvent! TradSesStatus! MarketSegmentID UTransactTime UTradeDate

field CheckSum INT
field EncryptMethod  0=NONE
field DefaultCstmApplVerSubID  C0001=CASH_1 C0002=CASH_2 C0003=CASH_3 C0004=CASH_4 C0005=CASH_5
field TradSesMode  1=TESTING 2=SIMULATED 3=PRODUCTION 4=ACCEPTANCE 5=DISASTER_RECOVERY
field ThrottleInst  0=REJECT 1=QUEUE_FOR_A_WHILE 2=QUEUE
field SessionStatus  4=LOGOUT_COMPLETE 5=INVALID_USERNAME_OR_PASSWORD
field SessionRejectReason
    0=INVALID_TAG_NUMBER 1=REQUIRED_TAG_MISSING 2=TAG_NOT_DEFINED_FOR_THIS_MESSAGE_TYPE
    3=UNDEFINED_TAG 4=TAG_WITHOUT_VALUE 5=VALUE_INCORRECT 6=INCORRECT_DATA_FORMAT
    7=DECRYPTION_PROBLEM 8=SIGNATURE_PROBLEM 9=COMP_ID_PROBLEM 10=SENDING_TIME_ACCURACY_PROBLEM
    11=INVALID_MSG_TYPE 12=XML_VALIDATION_ERROR 13=TAG_APPEARS_MORE_THAN_ONCE 14=TAG_OUT_OF_ORDER
    15=GROUP_FIELDS_OUT_OF_ORDER 16=INCORRECT_NUM_IN_GROUP 17=DELIMITER_IN_VALUE
    18=UNSUPPORTED_APPLICATION_VERSION 99=OTHER
field Username INT
field UserRequestType  1=LOG_ON_USER 2=LOG_OFF_USER
field UserStatus  1=LOGGED_IN 2=NOT_LOGGED_IN 7=FORCED_LOGOUT 10=STOPPED 11=RELEASED
field BusinessRejectReason
    0=OTHER 3=UNSUPPORTED_MESSAGE_TYPE 4=APPLICATION_NOT_AVAILABLE
    5=CONDITIONALLY_REQUIRED_FIELD_MISSING 6=NOT_AUTHORIZED 8=THROTTLE_LIMIT_EXCEEDED
    100=SIZE_TOO_SMALL 101=SIZE_TOO_BIG 102=SERVICE_TEMPORARILY_UNAVAILABLE
    103=SERVICE_UNAVAILABLE 104=TRADING_RESTRICTION 105=CONVERSION_ERROR 106=NO_ISSUER_QUOTE
    107=SOLD_OUT 108=PENDING_REQUEST_TIMED_OUT 109=EXCHANGE_CLOSED 200=INTERNAL_ERROR
    210=VALIDATION_ERROR 211=USER_ALREADY_LOGGED_IN 217=TOO_MANY_SESSION_LOGINS
    223=ENTITLEMENT_TIMEOUT 225=TOO_MANY_USER_LOGINS 226=TOO_MANY_PENDING_LOGINS_OF_UNIT
    227=TOO_MANY_PENDING_LOGINS_OF_SESSION 10000=ORDER_NOT_FOUND 10001=PRICE_NOT_REASONABLE
    10002=DUPLICATE_CLORDID 10003=QUOTE_ACTIVATION_IN_PROGRESS 10006=BUY_STOP_NOT_REASONABLE
    10007=SELL_STOP_NOT_REASONABLE 10008=NOT_EXECUTABLE_WITHIN_VALIDITY
    10009=RESTRICTION_NOT_IN_THIS_STATE 10011=NOT_ALLOWED_IN_THIS_STATE
    10012=NOT_IN_VOLATILITY_FREEZE 10016=RISK_LIMIT_EXCEEDED 10023=PRICE_FAILS_EXTENDED_CHECK
field TradSesEvent  103=END_OF_RESTATEMENT 201=TRANSMISSION_ENDED
field TradSesStatus  0=UNKNOWN 2=OPEN 3=CLOSED
field MarketSegmentID INT
"""

_SHARED = """
component Instrument
    Symbol! SecurityID SecurityIDSource NoSecurityAltID[ SecurityAltID! SecurityAltIDSource! ]
    CouponRate DeliveryType LastCouponDeviationIndicator RefinancingEligibilityIndicator
component Parties
    NoPartyIDs![
        PartyID! PartyIDSource! PartyRole! PartyRoleQualifier
        NoPartySubIDs PartySubID PartySubIDType
    ]
component OrderAttributes  NoOrderAttributes[ OrderAttributeType OrderAttributeValue ]

field SecurityIDSource  M=MARKETPLACE
field SecurityAltIDSource  4=ISIN
field DeliveryType 28890  1=AKV 2=GS 3=STR 4=WPR 5=AKT
field LastCouponDeviationIndicator
    0=NONE 1=SHORT 2=LONG 3=SINGLE_COUPON 4=SHORT_WITH_TWO_DUE 5=LONG_WITH_TWO_DUE 6=PERPETUAL
field RefinancingEligibilityIndicator  0=NO 1=YES
field PartyIDSource  D=PROPRIETARY H=KASSENVEREIN_NUMBER P=SHORT_CODE
field PartyRole
    1=EXECUTING_FIRM 3=CLIENT_ID 4=CLEARING_FIRM 7=ENTERING_FIRM 10=SETTLEMENT_LOCATION
    12=EXECUTING_TRADER 16=EXECUTING_SYSTEM 36=ENTERING_TRADER 55=SESSION_ID 59=EXECUTING_UNIT
    66=MARKET_MAKER 90=SETTLEMENT_FIRM 91=SETTLEMENT_ACCOUNT 122=INVESTMENT_DECISION_MAKER
field PartyRoleQualifier  21=SPECIALIST 22=ALGORITHM 24=NATURAL_PERSON
field NoPartySubIDs INT
field PartySubIDType  1=FIRM 2=PERSON
field OrderAttributeType  2=LIQUIDITY_PROVISION
field OrderAttributeValue CHAR  Y=YES
field Side  1=BUY 2=SELL
field OrderOrigination  5=DIRECT_MARKET_ACCESS
field TradingCapacity
    1=CUSTOMER 3=ISSUER 5=PRINCIPAL 6=MARKET_MAKER 9=RISKLESS_PRINCIPAL 10=RETAIL_CUSTOMER
    11=RETAIL_MARKET_MAKER
"""

_ORDERS = """
component Handling
    PegOffsetValue PegOffsetType NoMatchInst[ MatchInst! MatchInstCrossID! ]
    DisplayQty DisplayMethod DisplayLowQty DisplayHighQty
component NewInOrders
component NewInReports
component Order
    Parties! Instrument! NoTradingSessions[ TradingSessionID! TradingSessionSubID! ] Handling
    OrderAttributes NoValueChecks![ ValueCheckType! ValueCheckAction! ]
    ClOrdID! Currency ExecInst OrderQty! MinQty OrdType! MidPointType Price Side! TimeInForce
    StopPx ExpireDate OrderOrigination TradingCapacity! FreeText1 FreeText2 FreeText4 NewInOrders

message D NewOrderSingle  Order! QuoteID TradeAtCloseOptIn
message G OrderCancelReplaceRequest  Order! OrigClOrdID!
message F OrderCancelRequest
    Parties! Instrument! Currency ClOrdID! OrderID OrigClOrdID OrderOrigination
message 8 ExecutionReport
    Parties Instrument! Currency OrderID! OrderIDSfx ClOrdID OrigClOrdID ExecID! ExecType!
    OrdStatus! ExecRestatementReason Side! OrderQty! CumQty! LeavesQty! OrdType Price StopPx
    Triggered TimeInForce ExpireDate ExecInst TradingSessionID TradingSessionSubID Handling
    MinQty MidPointType TradingCapacity TradeAtCloseOptIn FreeText1 FreeText2 FreeText4
    LastPx LastQty TrdMatchID SecondaryExecID MatchType LastLiquidityInd CrossedIndicator
    RefOrderID RefOrderIDSource BBOSetting NoOrderEvents[ OrderEventType ] UTransactTime
    NewInReports
message UCA UserOrderMassActionRequest
    Parties! NoTargetPartyIDs[ TargetPartyID! TargetPartyIDSource! TargetPartyRole! ] Instrument!
    Currency ClOrdID! MassActionScope! Price Side OrderOrigination
message UBZ UserOrderMassActionReport
    Instrument! Parties ClOrdID MassActionReportID! MassActionReason! Side Price UExecInst
    NoNotAffectedOrders[ NotAffectedOrderID! NotAffOrigClOrdID ]
    NoAffectedOrders[ AffectedOrderID! AffectedOrigClOrdID ]
message R QuoteRequest
    NoRelatedSym![ Instrument! Side OrderQty Currency Parties! ]
    QuoteReqID! PrivateQuote RFQRequesterDisclosureInstruction RFQPublishIndicator
message UDS CrossRequest
    NoRootPartyIDs![ RootPartyID! RootPartyIDSource! RootPartyRole! ] Instrument Currency
    OrderQty! CrossRequestID!

field CrossRequestID INT
field OrdType  1=MARKET 2=LIMIT 3=STOP 4=STOP_LIMIT P=PEGGED
field TimeInForce  0=DAY 1=GOOD_TILL_CANCEL 3=IMMEDIATE_OR_CANCEL 4=FILL_OR_KILL 6=GOOD_TILL_DATE
field ExecInst  H=PERSISTENT Q=NON_PERSISTENT a=TRAILING_STOP 6=BOOK_OR_CANCEL
field UExecInst  H=PERSISTENT Q=NON_PERSISTENT
field TradingSessionID  1=DAY
field TradingSessionSubID INT
    2=OPENING_AUCTION_ONLY 4=CLOSING_AUCTION_ONLY 6=INTRADAY_AUCTION_ONLY 8=AUCTION_ONLY
    105=SPECIAL_AUCTION
field PegOffsetType  0=PRICE 4=PERCENTAGE
field MatchInst  2=DO_NOT_MATCH
field DisplayMethod  1=INITIAL 3=RANDOM
field MidPointType  1=MIDPOINT 2=SWEEP
field ValueCheckType  1=PRICE 2=NOTIONAL_VALUE 3=QUANTITY
field ValueCheckAction  0=DO_NOT_CHECK 1=CHECK
field ExecType
    0=NEW 4=CANCELED 5=REPLACED 6=PENDING_CANCEL 8=REJECTED 9=SUSPENDED A=PENDING_NEW D=RESTATED
    E=PENDING_REPLACE F=TRADE L=TRIGGERED
field OrdStatus
    0=NEW 1=PARTIALLY_FILLED 2=FILLED 4=CANCELED 6=PENDING_CANCEL 8=REJECTED 9=SUSPENDED
    A=PENDING_NEW E=PENDING_REPLACE
field ExecRestatementReason
    0=CORPORATE_ACTION 1=START_OF_DAY 8=EXCHANGE_OPTION 100=STATE_UNKNOWN 101=ORDER_ADDED
    102=ORDER_MODIFIED 103=ORDER_DELETED 105=IMMEDIATE_OR_CANCEL 107=FILL_OR_KILL
    108=BOOK_ORDER_EXECUTED 114=CHANGED_TO_IOC 122=INSTRUMENT_STATE_CHANGE 138=PENDING_NEW
    139=PENDING_REPLACE 141=PENDING_NEW_APPLIED 142=PENDING_REPLACE_APPLIED 146=END_OF_DAY
    148=EXPIRED 149=CLOSING_ONLY_ACTIVATED 150=CLOSING_ONLY_INACTIVATED 151=OPENING_ONLY_ACTIVATED
    152=OPENING_ONLY_INACTIVATED 153=AUCTION_ONLY_ACTIVATED 154=AUCTION_ONLY_INACTIVATED
    155=PEAK_REFRESHED 159=INTRADAY_ONLY_ACTIVATED 160=INTRADAY_ONLY_INACTIVATED
    164=ONE_CANCELS_OTHER_TRIGGERED 172=STOP_TRIGGERED 181=OWNERSHIP_CHANGED 197=PENDING_CANCEL
    199=PENDING_CANCEL_APPLIED 205=MIDPOINT_SWEEP 212=BOOK_OR_CANCEL 213=TRAILING_STOP_MOVED
    237=QUANTITY_TOO_LARGE 238=INVALID_LIMIT 241=UNKNOWN_USER 242=UNKNOWN_SESSION 243=INVALID_STOP
    245=UNKNOWN_INSTRUMENT 246=RISK_EVENT 261=PANIC_CANCEL 292=DIVIDEND 294=LAST_TRADING_DAY
    295=PARAMETER_CHANGE 296=CURRENCY_CHANGE 297=PRODUCT_CHANGE 298=REFERENCE_PRICE_CHANGE
    300=TICK_RULE_CHANGE 316=QUOTE_REQUEST_ORDER_EXPIRED
field Triggered  0=NOT_TRIGGERED 1=TRIGGERED
field TrdMatchID INT
field SecondaryExecID INT
field MatchType INT
    3=CONFIRMED_TRADE_REPORT 4=INCOMING 5=CROSS_AUCTION 7=CALL_AUCTION 11=RESTING 12=MIDPOINT
    14=CONTINUOUS_AUCTION 15=RETAIL
field LastLiquidityInd
    1=ADDED_LIQUIDITY 2=REMOVED_LIQUIDITY 4=AUCTION 5=TRIGGERED_STOP 6=TRIGGERED_ONE_CANCELS_OTHER
    7=TRIGGERED_MARKET_ORDER
field CrossedIndicator  1=SELF_MATCH_PREVENTED
field RefOrderIDSource  5=QUOTE_ID
field BBOSetting  1=YES
field OrderEventType  100=PENDING_DISCARDED 101=PENDING_EXECUTED 102=PENDING_REJECTED
field TargetPartyID INT
field TargetPartyIDSource  D=PROPRIETARY
field TargetPartyRole  12=EXECUTING_TRADER 55=SESSION_ID
field MassActionScope  6=ONE_SESSION 7=OWN_SESSION 100=ALL_SESSIONS
field MassActionReason 28721
    0=NO_SPECIAL_REASON 1=STOP_TRADING 2=EMERGENCY 6=SESSION_LOSS 7=DUPLICATE_LOGIN
    8=CLEARING_RISK_CONTROL 100=INTERNAL_CONNECTION_LOSS 105=HALT 106=HOLIDAY 107=SUSPENSION
    110=VOLATILITY_INTERRUPTION 111=TEMPORARILY_NOT_TRADABLE 113=INSTRUMENT_STOPPED 115=KNOCK_OUT
    116=SOLD_OUT 117=MEMBER_DISABLED 118=KNOCK_OUT_REVERTED
field RFQRequesterDisclosureInstruction  0=NO 1=YES
field RFQPublishIndicator
    1=MARKET_DATA 2=SPONSORS 3=MARKET_DATA_AND_SPONSORS 4=MARKET_MAKERS_AND_SPONSORS 5=ALL
"""

_TRADES = """
message AE TradeCaptureReport
    Instrument! Currency! TradeReportID! TradeReportType! TradeID! OrigTradeID TrdMatchID
    TrdType! TransferReason! MessageEventSource! LastMkt! LastPx! LastQty! TradeDate! SettlDate!
    SettlCurrency! MatchType MatchSubType TradePublishIndicator TradePlatform TradingCapacity
    OrderOrigination PackageID TradeNumber NegotiationID TransactionCostCode TransactionCostAmt
    TransBkdTime UTransactTime!
    NoRegulatoryTradeIDs[ RegulatoryTradeID RegulatoryTradeIDType ]
    NoSRQSRelatedTradeIDs[ SRQSRelatedTradeID ]
    NoRootPartyIDs![ RootPartyID! RootPartyIDSource! RootPartyRole! ]
    NoSides![
        Side! SideTradeReportID SideTradeID Parties PartyIDClearingUnit PartyIDSettlementUnit
        Account NoClearingInstructions[ ClearingInstruction ] NumDaysInterest AccruedInterestAmt
        SettlCurrAmt SettlCurrFxRate FreeText1 SideGrossTradeAmt OrderCategory SideLiquidityInd
        OrderID ClOrdID OrdType Price LeavesQty CumQty OrderAttributes FreeText2 FreeText4
        OrderIDSfx
    ]

field TradeReportType  0=SUBMIT 7=TRADE_BREAK
field TradeID INT
field OrigTradeID INT
field TrdType  0=REGULAR 54=OTC 1005=LARGE_IN_SCALE 1006=ENLIGHT
field TransferReason  1=OWNER 2=CLEARER
field MessageEventSource  200=ON_BOOK 201=OFF_BOOK
field MatchSubType
    1=OPENING_AUCTION 2=CLOSING_AUCTION 3=INTRADAY_AUCTION 4=VOLATILITY_AUCTION 5=TRADE_AT_CLOSE
field TradePublishIndicator  2=DEFERRED 3=PUBLISHED
field TradePlatform  1=ON_BOOK
field PackageID INT
field TransactionCostCode
    0=NONE 1=FRANCO_COURTAGE 2=FRANCO_RECHNUNG 3=ABWEICHENDES_COURTAGE 4=SPESEN 5=PROVISION
field TransBkdTime STRING
field RegulatoryTradeIDType  5=TVTIC
field RootPartyIDSource  D=PROPRIETARY G=MIC
field RootPartyRole  1=EXECUTING_FIRM 12=EXECUTING_TRADER 36=ENTERING_TRADER 73=EXECUTION_VENUE
field NoSides  2=BOTH_SIDES
field SideTradeReportID INT
field SideTradeID INT
field ClearingInstruction  2=BILATERAL_NETTING_ONLY 13=SELF_CLEARING
field OrderCategory  1=ORDER 2=QUOTE
field SideLiquidityInd  1=ADDED_LIQUIDITY 2=REMOVED_LIQUIDITY 4=AUCTION
"""

# The transcription mixes in the values of the derivatives markets. These are the others.
_NEW_IN_14_1 = """
component NewInOrders  BrokerInternalizationID CrossMatchInstruction
component NewInReports  BrokerInternalizationID
field CrossMatchInstruction 31625 INT  1=CANCEL_INCOMING 2=CANCEL_RESTING 3=REDUCE_BOTH
"""
_NEW_VALUES_IN_14_1 = {
    "TradingSessionSubID": "106=MAIN_TRADING_HOURS 107=VOLUME_DISCOVERY_OPENING_AUCTION "
    "108=VOLUME_DISCOVERY_INTRADAY_AUCTION 109=VOLUME_DISCOVERY_CLOSING_AUCTION",
    "OrderOrigination": "105=SPONSORED_ACCESS",
    "OrderAttributeType": "3=RISK_REDUCTION",
    "ValueCheckAction": "2=BEST_EFFORT",
    "ExecRestatementReason": "117=MEMBER_DISABLED 135=MARKET_ORDER_TRIGGERED "
    "231=INVALID_SELF_MATCH_INSTRUCTION",
    "MatchType": "16=INTERNALIZED_AUCTION_VOLUME_DISCOVERY 17=AUCTION_VOLUME_DISCOVERY",
    "MatchSubType": "7=RETAIL_AUCTION",
    "ClearingInstruction": "100=INTERNALIZED_AUCTION_VOLUME_DISCOVERY",
    "RFQPublishIndicator": "6=SPECIALIST 7=ISSUER",
}


class Release(StrEnum):
    """As a Logon names it in DefaultCstmApplVerID (1408)."""

    R13_1 = "13.1"
    R14_1 = "14.1"


@cache
def t7_dictionary(release: Release = Release.R13_1) -> Dictionary:
    text = _SESSION + _SHARED + _ORDERS + _TRADES
    if release is Release.R14_1:
        for name, values in _NEW_VALUES_IN_14_1.items():
            text = re.sub(rf"field {name}\b.*(\n .*)*", rf"\g<0> {values}", text)
        text += _NEW_IN_14_1
    return parse(text, Version.FIX44)
