<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by qiskit-ntsp -->
<Document xmlns="urn:iso:std:iso:20022:tech:xsd:sese.023.001.12">
 <SctiesSttlmTxInstr>
  <TxId>T0-R</TxId>
  <SttlmTpAndAddtlParams><SctiesMvmntTp>RECE</SctiesMvmntTp><Pmt>APMT</Pmt><CmonId>T0</CmonId></SttlmTpAndAddtlParams>
  <TradDtls><SttlmDt><Dt><Dt>2026-03-01</Dt></Dt></SttlmDt></TradDtls>
  <FinInstrmId><OthrId><Id>A</Id><Tp><Prtry>NTSP</Prtry></Tp></OthrId></FinInstrmId>
  <QtyAndAcctDtls><SttlmQty><Qty><Unit>6</Unit></Qty></SttlmQty><SfkpgAcct><Id>R</Id></SfkpgAcct><CshAcct><Prtry>other</Prtry></CshAcct></QtyAndAcctDtls>
  <SttlmParams><SctiesTxTp><Cd>TRAD</Cd></SctiesTxTp><PrtlSttlmInd>PART</PrtlSttlmInd></SttlmParams>
  <DlvrgSttlmPties><Dpstry><Id><AnyBIC>NTSPZZZZXXX</AnyBIC></Id></Dpstry><Pty1><Id><PrtryId><Id>P</Id><Issr>NTSP</Issr></PrtryId></Id><SfkpgAcct><Id>P</Id></SfkpgAcct></Pty1></DlvrgSttlmPties>
  <RcvgSttlmPties><Dpstry><Id><AnyBIC>NTSPZZZZXXX</AnyBIC></Id></Dpstry><Pty1><Id><PrtryId><Id>R</Id><Issr>NTSP</Issr></PrtryId></Id><SfkpgAcct><Id>R</Id></SfkpgAcct></Pty1></RcvgSttlmPties>
  <SttlmAmt><Amt Ccy="EUR">30000000.50</Amt><CdtDbtInd>DBIT</CdtDbtInd></SttlmAmt>
 </SctiesSttlmTxInstr>
</Document>
