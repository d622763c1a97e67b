<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by qiskit-ntsp -->
<Document xmlns="urn:iso:std:iso:20022:tech:xsd:semt.002.001.12">
 <SctiesBalCtdyRpt>
  <Pgntn><PgNb>1</PgNb><LastPgInd>true</LastPgInd></Pgntn>
  <StmtGnlDtls><StmtDtTm><Dt>2026-03-02</Dt></StmtDtTm><Frqcy><Cd>DAIL</Cd></Frqcy><UpdTp><Cd>COMP</Cd></UpdTp><StmtBsis><Cd>SETT</Cd></StmtBsis><ActvtyInd>true</ActvtyInd><SubAcctInd>false</SubAcctInd></StmtGnlDtls>
  <SfkpgAcct><Id>R</Id></SfkpgAcct>
  <BalForAcct><FinInstrmId><OthrId><Id>A</Id><Tp><Prtry>NTSP</Prtry></Tp></OthrId></FinInstrmId><AggtBal><ShrtLngInd>LONG</ShrtLngInd><Qty><Qty><Qty><Unit>3</Unit></Qty></Qty></Qty></AggtBal></BalForAcct>
  <BalForAcct><FinInstrmId><OthrId><Id>B</Id><Tp><Prtry>NTSP</Prtry></Tp></OthrId></FinInstrmId><AggtBal><ShrtLngInd>LONG</ShrtLngInd><Qty><Qty><Qty><Unit>2</Unit></Qty></Qty></Qty></AggtBal></BalForAcct>
 </SctiesBalCtdyRpt>
</Document>
