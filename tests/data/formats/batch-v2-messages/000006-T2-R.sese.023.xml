<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by qiskit-ntsp -->
<Document xmlns="urn:iso:std:iso:20022:tech:xsd:sese.023.001.12">
 <SctiesSttlmTxInstr>
  <TxId>T2-R</TxId>
  <SttlmTpAndAddtlParams><SctiesMvmntTp>RECE</SctiesMvmntTp><Pmt>APMT</Pmt><CmonId>T2</CmonId></SttlmTpAndAddtlParams>
  <TradDtls><SttlmDt><Dt><Dt>2026-03-02</Dt></Dt></SttlmDt></TradDtls>
  <FinInstrmId><Desc>No security: cash only</Desc></FinInstrmId>
  <QtyAndAcctDtls><SttlmQty><Qty><Unit>0</Unit></Qty></SttlmQty><CshAcct><Prtry>client</Prtry></CshAcct></QtyAndAcctDtls>
  <SttlmParams><SctiesTxTp><Cd>TRAD</Cd></SctiesTxTp><PrtlSttlmInd>PART</PrtlSttlmInd></SttlmParams>
  <DlvrgSttlmPties><Dpstry><Id><AnyBIC>NTSPZZZZXXX</AnyBIC></Id></Dpstry><Pty1><Id><PrtryId><Id>other</Id><Issr>NTSP</Issr></PrtryId></Id></Pty1></DlvrgSttlmPties>
  <RcvgSttlmPties><Dpstry><Id><AnyBIC>NTSPZZZZXXX</AnyBIC></Id></Dpstry><Pty1><Id><PrtryId><Id>client</Id><Issr>NTSP</Issr></PrtryId></Id></Pty1></RcvgSttlmPties>
  <SttlmAmt><Amt Ccy="EUR">50000000.00</Amt><CdtDbtInd>DBIT</CdtDbtInd></SttlmAmt>
 </SctiesSttlmTxInstr>
</Document>
