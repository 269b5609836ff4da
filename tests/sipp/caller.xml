<?xml version="1.0" encoding="UTF-8"?>
<!-- Calls the number given with -s. It talks if answered, and gives up on a 183. -->
<scenario name="caller">
  <send retrans="500"><![CDATA[
    INVITE sip:[service]@[remote_ip] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=z9hG4bK-invite-[pid]-[call_number]
    From: <sip:+385911234567@[local_ip]>;tag=caller[call_number]
    To: <sip:[service]@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=caller 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [media_ip]
    t=0 0
    m=audio [rtpstream_audio_port] RTP/AVP 8
  ]]></send>
  <recv response="486" optional="true" next="failed"/>
  <recv response="183" optional="true" next="give_up"/>
  <recv response="180"/>
  <recv response="200"/>
  <send><![CDATA[
    ACK sip:[remote_ip] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  <nop><action><exec rtp_stream="speech.alaw,1,8"/></action></nop>
  <pause distribution="uniform" min="1100" max="2000"/>
  <send retrans="500"><![CDATA[
    BYE sip:[remote_ip] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200" next="end"/>

  <label id="give_up"/>
  <pause milliseconds="200"/>
  <send retrans="500"><![CDATA[
    CANCEL sip:[service]@[remote_ip] SIP/2.0
    [last_Via:]
    [last_From:]
    To: <sip:[service]@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 1 CANCEL
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
  <recv response="487"/>

  <label id="failed"/>
  <send><![CDATA[
    ACK sip:[service]@[remote_ip] SIP/2.0
    [last_Via:]
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  <label id="end"/>
</scenario>
