<?xml version="1.0" encoding="UTF-8"?>
<Schedule_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-2:scheduledocument:5:2">
  <mRID>example-1</mRID>
  <revisionNumber>1</revisionNumber>
  <type>A01</type>
  <process.processType>A01</process.processType>
  <process.classificationType>A01</process.classificationType>
  <sender_MarketParticipant.mRID codingScheme="A01">EXAMPLE-SENDER</sender_MarketParticipant.mRID>
  <sender_MarketParticipant.marketRole.type>A08</sender_MarketParticipant.marketRole.type>
  <receiver_MarketParticipant.mRID codingScheme="A01">EXAMPLE-OPERATOR</receiver_MarketParticipant.mRID>
  <receiver_MarketParticipant.marketRole.type>A04</receiver_MarketParticipant.marketRole.type>
  <createdDateTime>2022-03-13T13:00:00Z</createdDateTime>
  <schedule_Time_Period.timeInterval><start>2022-03-14T17:00Z</start><end>2022-03-14T18:00Z</end></schedule_Time_Period.timeInterval>
  <domain.mRID codingScheme="A01">10YGR-HTSO-----Y</domain.mRID>
  <TimeSeries>
    <mRID>1</mRID>
    <version>1</version>
    <businessType>A01</businessType>
    <product>8716867000016</product>
    <objectAggregation>A02</objectAggregation>
    <marketEvaluationPoint.mRID codingScheme="A01">GEN-1</marketEvaluationPoint.mRID>
    <measurement_Unit.name>MAW</measurement_Unit.name>
    <curveType>A03</curveType>
    <Period>
      <timeInterval><start>2022-03-14T17:00Z</start><end>2022-03-14T18:00Z</end></timeInterval>
      <resolution>PT15M</resolution>
      <Point><position>1</position><quantity>240</quantity></Point>
      <Point><position>3</position><quantity>250.5</quantity></Point>
    </Period>
  </TimeSeries>
</Schedule_MarketDocument>
