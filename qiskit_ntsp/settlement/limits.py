"""The limits past which a batch is refused. They keep every sum within 64 bits."""

MAX_TRANSACTIONS = 5_000_000
MAX_DIGITS = 24  # before the decimal point
MAX_EUROS = 10**15  # a cash figure, and an account's turnover
MAX_STEPS = 2 * 10**18  # a quantity, and a position's turnover, in the batch's finest decimal
MAX_VALUATION = 10**12
WEIGHT_DECIMALS = 24
