<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by qiskit-ntsp -->
<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.14">
 <BkToCstmrStmt>
  <GrpHdr><MsgId>CASH-2</MsgId><CreDtTm>2026-03-02T00:00:00</CreDtTm></GrpHdr>
  <Stmt><Id>CASH-2</Id><Acct><Id><Othr><Id>client</Id></Othr></Id><Ccy>EUR</Ccy></Acct><Bal><Tp><CdOrPrtry><Cd>CLBD</Cd></CdOrPrtry></Tp><Amt Ccy="EUR">10000000.00</Amt><CdtDbtInd>CRDT</CdtDbtInd><Dt><Dt>2026-03-02</Dt></Dt></Bal></Stmt>
 </BkToCstmrStmt>
</Document>
