"""The usual type of each field in `tags`, so that a dictionary states only its exceptions."""

_NAMES_BY_TYPE = {
    "AMT": "SettlCurrAmt AccruedInterestAmt GrossTradeAmt SideGrossTradeAmt RiskLimitAmount",
    "BOOLEAN": """
        PossDupFlag PossResend GapFillFlag ResetSeqNumFlag AggregatedBook UnsolicitedIndicator
        TestMessageIndicator PreviouslyReported WorkingIndicator CopyMsgIndicator LastFragment
        LastRptRequested AggressorIndicator PrivateQuote TradeAtCloseOptIn
    """,
    "CHAR": """
        ExecTransType HandlInst OrdStatus OrdType Rule80A Side TimeInForce Urgency ExecType
        SubscriptionRequestType MDEntryType TickDirection MDUpdateAction MDReqRejReason DeleteReason
        HaltReasonChar MsgDirection DiscretionInst CxlRejResponseTo PartyIDSource OrderCapacity
        MassCancelRequestType MassCancelResponse MatchStatus RefOrderIDSource DisplayMethod
        TriggerType TriggerAction TriggerPriceType TriggerPriceDirection TriggerOrderType
        OrderCategory RootPartyIDSource ListUpdateAction TargetPartyIDSource RequestingPartyIDSource
        PartyDetailIDSource
    """,
    "CURRENCY": "Currency SettlCurrency",
    "DATA": """
        Signature SecureData RawData XmlData EncodedIssuer EncodedSecurityDesc EncodedText
        EncodedHeadline EncodedUnderlyingIssuer EncodedUnderlyingSecurityDesc EncryptedPassword
        EncryptedNewPassword
    """,
    "EXCHANGE": "LastMkt ExDestination SecurityExchange MarketID",
    "FLOAT": """
        SettlCurrFxRate PegOffsetValue DiscretionOffsetValue MinPriceIncrement RiskLimitOpenAmount
        RiskLimitNetPositionAmount
    """,
    "INT": """
        RptSeq EncryptMethod CxlRejReason OrdRejReason HeartBtInt NumDaysInterest CustomerOrFirm
        MarketDepth MDUpdateType MDEntryPositionNo QuoteStatus QuoteCancelType QuoteRejectReason
        QuoteResponseLevel QuoteRequestType TotNoQuoteEntries SecurityRequestType
        SecurityResponseType SecurityTradingStatus TradSesMethod TradSesMode TradSesStatus
        NumberOfOrders QuoteEntryRejectReason RefTagID SessionRejectReason ExecRestatementReason
        BusinessRejectReason TotNoRelatedSym PartyRole TradeReportTransType TotalAffectedOrders
        QuoteType SecurityListRequestType SecurityRequestResult TradSesStatusRejReason
        TradeRequestType ClearingInstruction AccountType MassStatusReqType QuoteRequestRejectReason
        TotNumTradeReports TradeRequestResult TradeRequestStatus PartySubIDType TrdType
        PegOffsetType LastLiquidityInd TradeReportType EventType TotNumReports DeliveryType
        UserRequestType UserStatus MDBookType MDPriceLevel PegPriceType RootPartyRole ApplExtID
        SecurityTradingEvent TradSesEvent MassActionType MassActionScope MassActionResponse
        TradePublishIndicator EncryptedPasswordMethod RefApplExtID DefaultApplExtID SessionStatus
        SideLiquidityInd TargetPartyRole RiskLimitType MatchInst RequestingPartyRole
        PartyDetailStatus ThrottleInst PartyDetailRole OrderOrigination RiskLimitAction
        OrderEventType TradingCapacity Triggered ValueCheckType ValueCheckAction
        RegulatoryTradeIDType PartyActionType PartyActionResponse PartyRoleQualifier TradeNumber
        CrossedIndicator OrderAttributeType MassActionReason TransactionCostCode ReturnCode
        OrderIDSfx RFQRequesterDisclosureInstruction SRQSRelatedTradeID SoldOutIndicator
        TradePlatform BBOSetting MatchSubType SessionMode SessionSubMode MatchInstCrossID
        NegotiationID RFQPublishIndicator GatewaySessionID RiskLimitRequestingPartyRole
        RiskLimitViolationIndicator ThrottleMaxQueueTime LastCouponDeviationIndicator
        RefinancingEligibilityIndicator MidPointType SelfMatchPreventionInstruction
        SecurityStatusIndicator
    """,
    "LENGTH": """
        BodyLength SecureDataLen SignatureLength RawDataLength XmlDataLen EncodedIssuerLen
        EncodedSecurityDescLen EncodedTextLen EncodedHeadlineLen EncodedUnderlyingIssuerLen
        EncodedUnderlyingSecurityDescLen MaxMessageSize EncryptedPasswordLen EncryptedNewPasswordLen
    """,
    "LOCALMKTDATE": "SettlDate TradeDate ExpireDate EventDate ActivationDate UTradeDate",
    "MULTIPLEVALUESTRING": """
        ExecInst QuoteCondition TradeCondition OpenCloseSettlFlag OrderRestrictions UExecInst
    """,
    "NUMINGROUP": """
        NoLinesOfText NoRelatedSym NoMDEntryTypes NoMDEntries NoQuoteEntries NoQuoteSets
        NoContraBrokers NoMsgTypes NoTradingSessions NoPartyIDs NoSecurityAltID NoAffectedOrders
        NoSides NoClearingInstructions NoHops NoUnderlyings NoPartySubIDs NoUsernames NoEvents
        NoRootPartyIDs NoTickRules NoNotAffectedOrders NoTargetPartyIDs NoRiskLimitTypes NoMatchInst
        NoRequestingPartyIDs NoRiskLimits NoPartyDetails NoPartyRiskLimits NoOrderEvents
        NoValueChecks NoRegulatoryTradeIDs NoOrderAttributes NoSRQSRelatedTradeIDs NoSessions
    """,
    "PERCENTAGE": "CouponRate",
    "PRICE": """
        AvgPx LastPx Price StopPx BidPx OfferPx MDEntryPx HighPx LowPx EventPx TriggerPrice
        TriggerNewPrice StartTickPriceRange EndTickPriceRange TickIncrement TransactionCostAmt
        VolumeDiscoveryPrice
    """,
    "PRICEOFFSET": "BidPxImprovement OfferPxImprovement",
    "QTY": """
        CumQty LastQty OrderQty MinQty MaxFloor BidSize OfferSize LeavesQty CashOrderQty MaxShow
        MDEntrySize DefBidSize DefOfferSize BuyVolume SellVolume TotalVolumeTraded RoundLot
        MinTradeVol DisplayLowQty DisplayHighQty DisplayQty MaxTradeVol BidReserveSize
        OfferReserveSize
    """,
    "SEQNUM": """
        BeginSeqNo EndSeqNo MsgSeqNum NewSeqNo RefSeqNum LastMsgSeqNumProcessed HopRefID
        NextExpectedMsgSeqNum
    """,
    "UTCDATEONLY": "MDEntryDate",
    "UTCTIMEONLY": "MDEntryTime",
    "UTCTIMESTAMP": """
        OrigTime SendingTime TransactTime ValidUntilTime OrigSendingTime ExpireTime EffectiveTime
        TradSesStartTime TradSesOpenTime TradSesCloseTime TradSesEndTime QuoteSetValidUntilTime
        OnBehalfOfSendingTime TransBkdTime HopSendingTime
    """,
}
_TYPES = {name: type_ for type_, names in _NAMES_BY_TYPE.items() for name in names.split()}


def usual_type(name: str) -> str:
    """The field's type as QuickFIX spells it; STRING for any field not listed above."""
    return _TYPES.get(name, "STRING")
