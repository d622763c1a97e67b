"""The tables and fields of a batch's file, by the version that brought them."""

BATCH_FORMAT = "ntsp-batch"
BATCH_VERSION = 2

VERSION_1 = {
    "securities": ("id", "lot_size", "valuation"),
    "cash_accounts": ("id", "balance", "central_bank"),
    "positions": ("account", "security", "quantity", "issuer"),
    "credit_lines": ("id", "cash_account", "provider", "limit"),
    "collateral_links": ("id", "credit_line", "account", "security", "min_quantity", "on_stock"),
    "transactions": (
        *("id", "type", "amount", "payer", "payee"),
        *("security", "quantity", "deliverer", "receiver", "weight"),
    ),
    "links": ("transaction", "type", "other"),
}
VERSION_2 = {
    "securities": ("unit_multiple", "min_settlement", "price", "penalty_rate"),
    "cash_accounts": ("currency", "overdraft", "owner"),
    "collateral_links": ("valuation",),
    "transactions": (
        *("currency", "partial", "min_partial_amount", "priority"),
        *("status", "settlement_date", "sequence"),
    ),
    "currencies": ("id", "rate"),
    "securities_accounts": ("id", "owner", "cash_account"),
}
FIELDS = {name: VERSION_1.get(name, ()) + VERSION_2.get(name, ()) for name in VERSION_1 | VERSION_2}

CASH_LEG = ("amount", "payer", "payee")
SECURITIES_LEG = ("security", "quantity", "deliverer", "receiver")
