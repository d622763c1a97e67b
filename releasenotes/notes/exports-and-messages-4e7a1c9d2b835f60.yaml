---
features:
  - |
    A back office's lists of trades, balances and holdings are a batch: see ``--cash``,
    ``--positions``, ``--column``, ``--date`` and ``--date-order``, and the arguments of
    ``read_batch``.
  - |
    A folder of ISO 20022 messages is a batch. ``solve --messages`` and ``write_messages`` answer each
    side of each trade. ``--as-messages`` and ``write_instructions`` write a batch as messages.
  - |
    Large workbooks are read about four times as fast.
upgrade:
  - |
    A batch or a settlement is no longer written over a file of another kind, and the name for
    ``--report`` must end in ``.html``.
  - |
    Columns and tables with the trade's usual names, such as ``Ccy`` and ``holdings``, are read and no
    longer ignored.
fixes:
  - |
    A currency in a header or a cell's format must be that of the accounts. Rows of totals are left out.
    An account that is spelt in two ways, and deliveries without any holdings, get a warning.
  - |
    ``verify`` says in a line when a settlement is for another batch.
