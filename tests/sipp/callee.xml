<?xml version="1.0" encoding="UTF-8"?>
<!-- Numbers that end in 486 are busy, those that end in 487 ring until cancelled, and all others answer. -->
<scenario name="callee">
  <recv request="INVITE">
    <action>
      <ereg regexp="486@" search_in="hdr" header="To:" assign_to="is_busy"/>
      <ereg regexp="487@" search_in="hdr" header="To:" assign_to="is_away"/>
    </action>
  </recv>
  <nop next="busy" test="is_busy"/>
  <nop next="away" test="is_away"/>
  <send><![CDATA[
    SIP/2.0 180 Ringing
    [last_Via:]
    [last_From:]
    [last_To:];tag=callee[call_number]
    [last_Call-ID:]
    CSeq: 1 INVITE
    Content-Length: 0
  ]]></send>
  <pause milliseconds="300"/>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=callee[call_number]
    [last_Call-ID:]
    CSeq: 1 INVITE
    Contact: <sip:[local_ip]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=callee 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 8
  ]]></send>
  <recv request="ACK"/>
  <recv request="BYE"/>
  <send next="end"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>

  <label id="busy"/>
  <send next="failed"><![CDATA[
    SIP/2.0 486 Busy Here
    [last_Via:]
    [last_From:]
    [last_To:];tag=callee[call_number]
    [last_Call-ID:]
    CSeq: 1 INVITE
    Content-Length: 0
  ]]></send>

  <label id="away"/>
  <send><![CDATA[
    SIP/2.0 183 Session Progress
    [last_Via:]
    [last_From:]
    [last_To:];tag=callee[call_number]
    [last_Call-ID:]
    CSeq: 1 INVITE
    Content-Length: 0
  ]]></send>
  <recv request="CANCEL"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=callee[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <send><![CDATA[
    SIP/2.0 487 Request Terminated
    [last_Via:]
    [last_From:]
    [last_To:];tag=callee[call_number]
    [last_Call-ID:]
    CSeq: 1 INVITE
    Content-Length: 0
  ]]></send>

  <label id="failed"/>
  <recv request="ACK"/>
  <label id="end"/>
</scenario>
