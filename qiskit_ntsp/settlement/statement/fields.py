"""The columns of the analyst's tables that hold cash, and those that hold other numbers."""

STATEMENT_CASH = {
    *("eligible_value", "settled_value", "value_caused", "value_suffered"),
    *("opening_balance", "cash_received", "cash_paid", "credit_raised", "credit_lent"),
    *("closing_balance", "liquidity_used", "gross_need"),
    *("pays_for_securities", "pays_for_cash", "is_paid"),
    *("own_value", "lost_value", "gained_value"),
}
STATEMENT_NUMBERS = {
    *("by_number", "by_value"),
    *("eligible_count", "settled_count", "fails_caused", "fails_suffered", "fails_unpriced"),
    *("opening_quantity", "quantity_received", "quantity_delivered", "quantity_pledged"),
    *("closing_quantity", "own_count", "lost_count", "gained_count"),
}
