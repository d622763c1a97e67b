"""What back offices call the tables, the columns and their values. Case and spacing are free."""

from qiskit_ntsp.settlement.schema import FIELDS


def _listed(**names: str) -> dict[str, list[str]]:
    return {ours: [name.strip() for name in theirs.split(",")] for ours, theirs in names.items()}


def _each(firsts: str, lasts: str) -> str:
    return ", ".join(f"{first} {last}" for first in firsts.split(",") for last in lasts.split(","))


TABLES = _listed(
    transactions="trades, pending trades, open trades, instructions, deals",
    cash_accounts="cash, balances, cash balances",
    positions="holdings, securities positions, securities balances",
    securities="instruments",
    currencies="exchange rates, FX rates",
)

# Columns that are turned into the batch's own fields.
DERIVED = {"transactions": ("buyer", "seller", "hold", "cancelled", "matched")}
READABLE = {name: fields + DERIVED.get(name, ()) for name, fields in FIELDS.items()}

_NUMBERED = ", id, no, nr, number, code"
_ACCOUNTS = _each("account, acct, a/c", _NUMBERED)
_PARTY = _each("participant, member, party, bank, client", ", id, name, code, BIC")
_PARTY += ", BIC, institution, holder, account holder, counterparty, Teilnehmer"
_SAFEKEEPING = "securities account, sec account, safekeeping account, custody account, SAC, depot"
_CASH_ACCOUNT = "cash account, cash acct, DCA, IBAN"
_SECURITY = _each("ISIN, security, instrument", ", id, code") + ", CUSIP, SEDOL, WKN, code ISIN"
_QUANTITY = (
    "qty, nominal, nominal amount, nominal value, face, face amount, face value, par, par value, "
    "units, shares, number of shares, no of shares, Nominale, Nennwert, Stück, Stückzahl, Menge, "
    "quantité, quantità, cantidad"
)
_CURRENCY = _each(", settlement, settle, sett, cash, account", "currency, ccy")
_CURRENCY += ", cur, curr, currency code, Währung, devise, divisa, moneda"


def _party(roles: str) -> str:
    return _each(roles, ", id, name, code, BIC, party, participant, member")


COLUMNS = {
    "transactions": _listed(
        id=_each("trade, transaction, txn, tx, deal, instruction", "id, ref, reference, no, number")
        + ", ref, reference, ref no, reference number, our ref, Referenz, référence",
        type=_each("settlement, transaction, instruction, payment, delivery", "type"),
        amount=_each(
            "net, gross, cash, settlement, settle, sett, trade, payment, total, net settlement",
            "amount, amt, consideration",
        )
        + ", amt, consideration, cash, proceeds, net proceeds, net money, countervalue, "
        "settlement value, cash value, Betrag, Gegenwert, montant, montant net, importo, importe",
        payer=_each("buyer, buyer's, receiver, receiving, payer, paying", _CASH_ACCOUNT)
        + ", debtor, debit account, payer account, paying account, paying party",
        payee=_each("seller, seller's, deliverer, delivering, payee", _CASH_ACCOUNT)
        + ", creditor, credit account, payee account, beneficiary",
        security=_SECURITY,
        quantity=f"{_QUANTITY}, {_each('settlement, trade', 'quantity, qty')}",
        deliverer=_each("seller, seller's, deliverer, delivering", _SAFEKEEPING),
        receiver=_each("buyer, buyer's, receiver, receiving", _SAFEKEEPING),
        buyer=f"{_party('buyer, buying, receiving')}, "
        f"{_each('buyer, receiver, receiving, to', 'account, acct')}, "
        "purchaser, to, Käufer, acheteur, acquirente, comprador",
        seller=f"{_party('seller, selling, delivering')}, "
        f"{_each('seller, deliverer, delivering, from', 'account, acct')}, "
        "from, Verkäufer, vendeur, venditore, vendedor",
        currency=_CURRENCY,
        partial="partial allowed, allow partial, partial settlement, partial indicator, "
        "partial settlement indicator",
        priority="prio, settlement priority, Priorität, priorité",
        status=_each("trade, settlement, transaction, instruction", "status") + ", state, statut",
        settlement_date=_each("settlement, settle, sett, value, intended settlement", "date, dt")
        + ", ISD, SD, contractual settlement date, due date, Valuta date, Valutadatum, "
        "date de règlement",
        hold="on hold, held, hold indicator, hold flag, hold status",
        cancelled="canceled, is cancelled, cancel flag",
        matched="match status, matching status",
    ),
    "cash_accounts": _listed(
        id=f"{_ACCOUNTS}, {_each(_CASH_ACCOUNT, _NUMBERED)}, {_PARTY}, Konto, compte",
        balance=_each("opening, closing, cash, available, current, opening cash", "balance, bal")
        + ", bal, cash, opening cash, available, available cash, amount, liquidity, Saldo, "
        "Kontostand, solde",
        currency=_CURRENCY,
        overdraft="overdraft limit",
    ),
    "positions": _listed(
        account=f"{_ACCOUNTS}, {_each(_SAFEKEEPING, _NUMBERED)}, {_PARTY}, Konto, compte",
        security=_SECURITY,
        quantity=_each(
            ", opening, closing, available, settled", "holding, position, balance, quantity, qty"
        )
        + f", {_QUANTITY}, holdings, available, amount, quantity held, Bestand",
    ),
    "securities": _listed(id=_SECURITY),
    "currencies": _listed(id=_CURRENCY, rate="exchange rate, FX rate"),
    "securities_accounts": _listed(id=f"{_ACCOUNTS}, {_SAFEKEEPING}", cash_account=_CASH_ACCOUNT),
}

_UNMATCHED = "unmatched, not matched, NMAT"
WORDS = {
    "type": _listed(
        DvP="RvP, APMT, against payment, delivery versus payment, delivery vs payment, "
        "delivery against payment, receive versus payment",
        DwP="RwP, delivery with payment",
        FoP="free, free of payment, free delivery, DFP, RFP, DFoP, RFoP",
        PfoD="payment free of delivery, cash only, payment",
    ),
    "status": _listed(
        pending="PEND, PENF, open, matched, MACH, unsettled, not settled, outstanding, new, live, "
        "active, released, confirmed, failing, failed, fail, recycled, pending settlement, "
        "awaiting settlement, offen, en attente",
        held="hold, on hold, party hold, CSD hold, PREA, blocked, frozen, suspended, gesperrt, "
        f"bloqué, {_UNMATCHED}",
        cancelled="canceled, cancel, CANC, CAND, CXL, CXLD, void, voided, deleted, rejected, REJT, "
        "storniert, annulé, annulée",
        settled="SETT, fully settled, complete, completed, abgewickelt, dénoué, réglé",
    ),
    "priority": _listed(normal="NORM, standard, default", high="hoch, haute", top="", reserved=""),
    "partial": _listed(true="PART, PARQ, allowed", false="NPAR, not allowed"),
    "hold": _listed(true="hold, held, on hold, x", false="released, release"),
    "cancelled": _listed(true="cancelled, canceled, x"),
    "matched": _listed(true="matched, MACH", false=_UNMATCHED),
}
