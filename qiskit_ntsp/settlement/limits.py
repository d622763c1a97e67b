"""The limits past which a batch is refused."""

MAX_TRANSACTIONS = 5_000_000  # and the rows of any other table

# These keep every sum within 64 bits.
MAX_DIGITS = 24  # before the decimal point
MAX_EUROS = 10**15  # a cash figure, and an account's turnover
MAX_STEPS = 2 * 10**18  # a quantity, and a position's turnover, in the batch's finest decimal
MAX_VALUATION = 10**12
WEIGHT_DECIMALS = 24  # and those of a currency's rate
MAX_SEQUENCE = 1_000

# These are checked before a file is parsed.
MAX_BYTES = 2 * 2**30  # of a file, unpacked
MAX_PACKING = 200  # unpacked size over packed size; real batches stay below 30
PACKING_FREE_BYTES = 64 * 2**20  # up to here a file may be packed however tightly
MAX_NESTING = 32
MAX_JSON_RECORDS = 20_000_000  # objects and lists
MAX_JSON_VALUES = 150_000_000
MAX_XML_DEPTH = 100
MAX_MESSAGE_BYTES = 8 * 2**20  # a statement's holdings and entries count one by one

MAX_LISTED_FAULTS = 1_000  # for each table; the rest are counted
