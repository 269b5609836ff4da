//! A record as JSON, byte for byte as serde writes it, but without escaping each key anew.

use std::net::IpAddr;

use serde::Serialize;
use uuid::Uuid;

use crate::scan::{Between, has_any};
use crate::{Detail, Record, Signalled, Timestamp};

trait Json {
    fn write(&self, out: &mut Vec<u8>);

    /// A field that may be left out has such a value.
    fn is_absent(&self) -> bool {
        false
    }
}

/// For what is rare, or hard to spell.
fn by_serde(value: &(impl Serialize + ?Sized), out: &mut Vec<u8>) {
    // Neither a vector nor these types can fail.
    let _ = serde_json::to_writer(out, value);
}

/// Text that needs no escape.
#[inline]
fn quote(text: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    out.extend_from_slice(text);
    out.push(b'"');
}

fn text(text: &str, out: &mut Vec<u8>) {
    if has_any(text.as_bytes(), (Between(0, 0x1f), *b"\"\\")) {
        by_serde(text, out)
    } else {
        quote(text.as_bytes(), out)
    }
}

impl Json for Timestamp {
    fn write(&self, out: &mut Vec<u8>) {
        quote(self.spell_bytes(&mut Default::default()), out);
    }
}

impl Json for Uuid {
    fn write(&self, out: &mut Vec<u8>) {
        quote(self.hyphenated().encode_lower(&mut Self::encode_buffer()).as_bytes(), out);
    }
}

impl Json for IpAddr {
    fn write(&self, out: &mut Vec<u8>) {
        let Self::V4(address) = self else { return by_serde(self, out) };
        let (mut text, mut length) = ([b'"'; 17], 1);
        for (octet, after) in address.octets().into_iter().zip(*b"...\"") {
            for (digit, counts) in [(octet / 100, octet >= 100), (octet / 10 % 10, octet >= 10), (octet % 10, true)] {
                text[length] = b'0' + digit;
                length += usize::from(counts);
            }
            text[length] = after;
            length += 1;
        }
        out.extend_from_slice(&text[..length]);
    }
}

impl<T: Json> Json for Option<T> {
    #[inline]
    fn write(&self, out: &mut Vec<u8>) {
        match self {
            Some(value) => value.write(out),
            None => out.extend_from_slice(b"null"),
        }
    }

    fn is_absent(&self) -> bool {
        self.is_none()
    }
}

impl<T: Json> Json for Vec<T> {
    fn write(&self, out: &mut Vec<u8>) {
        out.push(b'[');
        for (place, item) in self.iter().enumerate() {
            out.extend((place > 0).then_some(b','));
            item.write(out);
        }
        out.push(b']');
    }

    fn is_absent(&self) -> bool {
        self.is_empty()
    }
}

macro_rules! json {
    ($($type:ty),+ => |$value:ident, $out:ident| $body:expr) => {
        $(impl Json for $type {
            fn write(&self, $out: &mut Vec<u8>) {
                let $value = self;
                $body
            }
        })+
    };
}

json!(String, crate::Text => |own, out| text(own, out));
json!(
    crate::Band, crate::Direction, crate::Flag, crate::NumberClass, crate::NumberSource, crate::Service, crate::Side,
    crate::Transport => |word, out| quote(word.as_str().as_bytes(), out)
);
json!(
    bool, u8, u16, u32, u64, f64, [String; 2], crate::Finding, crate::IsupNumber, crate::Stream, crate::merge::EndSign,
    crate::merge::Timing => |value, out| by_serde(value, out)
);

/// Writes each field after a comma; one with `?` only if it has a value. A field that is not named does not compile.
macro_rules! fields {
    ($out:ident, $type:ident { $($field:ident $($mark:literal)?),+ $(; $rest:ident)? } = $value:expr) => {
        let $type { $($field,)+ $($rest)? } = $value;
        $(if !(false $(|| $mark == '?' && $field.is_absent())?) {
            $out.extend_from_slice(concat!(",\"", stringify!($field), "\":").as_bytes());
            $field.write($out);
        })+
    };
}

/// The first field's comma becomes the opening brace.
fn object(out: &mut Vec<u8>, write_fields: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    write_fields(out);
    out[start] = b'{';
    out.push(b'}');
}

impl Json for Box<Signalled> {
    fn write(&self, out: &mut Vec<u8>) {
        object(out, |out| {
            fields!(out, Signalled {
                transport, src_port, dst_port, from_tag, last_from_tag '?', to_tag '?', branch, invites, request_uri,
                from_uri, asserted_uris '?', isup_calling '?', diversion_uri '?', access_uri '?', connected_uris '?',
                linked_hop '?'
            } = &**self);
        });
    }
}

impl Detail {
    fn write_fields(&self, out: &mut Vec<u8>) {
        fields!(out, Self {
            src_ip '?', dst_ip '?', released_by '?', pdd_ms '?', hold_ms '?', flags, end_sign '?', timings '?',
            linked_id '?', b_class '?', service_code '?', carrier_code '?', routing_prefix '?', a_source '?',
            presented_number '?', private '?', connected_number '?', diverted_from '?', diversion_reason '?',
            access_number '?', caller_category '?', origin_operator '?', origin_area '?', international_origin '?',
            priority '?', functional_number '?', service '?', codec '?', streams, mos '?', mos_band '?',
            round_trip_ms '?', dtmf_events '?', findings, signalled '?'
        } = self);
    }

    pub fn write_json(&self, out: &mut Vec<u8>) {
        object(out, |out| self.write_fields(out));
    }
}

impl Record {
    pub fn write_json(&self, out: &mut Vec<u8>) {
        object(out, |out| {
            fields!(out, Self {
                id, call_id, point, operator, direction, incoming_route, outgoing_route, a_number, b_number, setup_at,
                answered_at, ended_at, duration_ms, sip_status, q850_cause; detail
            } = self);
            detail.write_fields(out);
        });
    }
}
