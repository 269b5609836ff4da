//! The headers that a record depends on.

/// The first variants of [`Header`], which have fields of their own in a message.
pub(super) const ESSENTIALS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Header {
    CallId,
    From,
    To,
    CSeq,
    Via,
    ContentLength,
    ContentType,
    Diversion,
    HistoryInfo,
    AccessNetworkInfo,
    AssertedIdentity,
    ChargingVector,
    EarlyMedia,
    Privacy,
    Reason,
    ResourcePriority,
    SessionExpires,
    UserToUser,
    Warning,
}

const USUAL: [(&[u8], Option<Header>); 8] = [
    (b"Via", Some(Header::Via)),
    (b"From", Some(Header::From)),
    (b"To", Some(Header::To)),
    (b"Call-ID", Some(Header::CallId)),
    (b"CSeq", Some(Header::CSeq)),
    (b"Content-Length", Some(Header::ContentLength)),
    (b"Content-Type", Some(Header::ContentType)),
    (b"Contact", None),
];

impl Header {
    /// By its long or compact name, in any case.
    pub(super) fn named(name: &[u8]) -> Option<Self> {
        // Nearly all equipment spells these so, and an exact comparison takes whole words at a time.
        for (spelling, header) in USUAL {
            if name == spelling {
                return header;
            }
        }
        let (spelling, header): (&[u8], _) = match (name.len(), name.first()?.to_ascii_lowercase()) {
            (1, b'i') => return Some(Self::CallId),
            (1, b'f') => return Some(Self::From),
            (1, b't') => return Some(Self::To),
            (1, b'v') => return Some(Self::Via),
            (1, b'l') => return Some(Self::ContentLength),
            (1, b'c') => return Some(Self::ContentType),
            (1, b'x') => return Some(Self::SessionExpires),
            (2, b't') => (b"to", Self::To),
            (3, b'v') => (b"via", Self::Via),
            (4, b'f') => (b"from", Self::From),
            (4, b'c') => (b"cseq", Self::CSeq),
            (6, b'r') => (b"reason", Self::Reason),
            (7, b'c') => (b"call-id", Self::CallId),
            (7, b'p') => (b"privacy", Self::Privacy),
            (7, b'w') => (b"warning", Self::Warning),
            (9, b'd') => (b"diversion", Self::Diversion),
            (12, b'c') => (b"content-type", Self::ContentType),
            (12, b'h') => (b"history-info", Self::HistoryInfo),
            (12, b'u') => (b"user-to-user", Self::UserToUser),
            (13, b'p') => (b"p-early-media", Self::EarlyMedia),
            (14, b'c') => (b"content-length", Self::ContentLength),
            (15, b's') => (b"session-expires", Self::SessionExpires),
            (17, b'p') => (b"p-charging-vector", Self::ChargingVector),
            (17, b'r') => (b"resource-priority", Self::ResourcePriority),
            (19, b'p') => (b"p-asserted-identity", Self::AssertedIdentity),
            (21, b'p') => (b"p-access-network-info", Self::AccessNetworkInfo),
            _ => return None,
        };
        name.eq_ignore_ascii_case(spelling).then_some(header)
    }
}
