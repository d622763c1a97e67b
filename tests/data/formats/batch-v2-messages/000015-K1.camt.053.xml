<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by qiskit-ntsp -->
<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.14">
 <BkToCstmrStmt>
  <GrpHdr><MsgId>CASH-5</MsgId><CreDtTm>2026-03-02T00:00:00</CreDtTm></GrpHdr>
  <Stmt><Id>CASH-5</Id><Acct><Id><Othr><Id>K1</Id></Othr></Id><Ccy>DKK</Ccy></Acct><Bal><Tp><CdOrPrtry><Cd>CLBD</Cd></CdOrPrtry></Tp><Amt Ccy="DKK">50000000.00</Amt><CdtDbtInd>CRDT</CdtDbtInd><Dt><Dt>2026-03-02</Dt></Dt></Bal></Stmt>
 </BkToCstmrStmt>
</Document>
