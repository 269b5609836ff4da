//! Reading a record's fields in one pass, each straight into its place. Serde's `flatten` would first copy those of
//! the detail, and its derived code would then move them all several times.

use std::fmt;

use serde::de::{Error, IgnoredAny, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use uuid::Uuid;

use crate::plain::{Plain, Reader};
use crate::{Detail, Direction, Record, Text, Timestamp};

/// Reads a text format into a record that is still the default.
struct Fill<'a>(&'a mut Record);

/// A bit for each field that has been read.
#[derive(Default)]
struct Seen(u64);

impl Seen {
    /// The error is the name of a field that has come before.
    #[inline]
    fn add(&mut self, key: Key) -> Result<(), &'static str> {
        let (before, bit) = (self.0, 1 << key as u32);
        self.0 |= bit;
        if before & bit == 0 { Ok(()) } else { Err(Key::NAMES[key as usize]) }
    }

    /// The error is the name of a needed field that has not come.
    fn finish(self) -> Result<(), &'static str> {
        let missing = Key::NEEDED.iter().find(|&&key| self.0 >> key as u32 & 1 == 0);
        missing.map_or(Ok(()), |&key| Err(Key::NAMES[key as usize]))
    }
}

macro_rules! fields {
    (
        needed: { $($needed:ident: $type:ty),+ },
        optional: { $($optional:ident: $inner:ty),+ },
        detail: { $($detail:ident),+ },
        null_is_empty: { $($list:ident),+ }
    ) => {
        #[derive(Clone, Copy, Deserialize)]
        #[serde(field_identifier)]
        #[expect(non_camel_case_types, reason = "they are the fields' names")]
        enum Key {
            $($needed,)+
            $($optional,)+
            $($detail,)+
            $($list,)+
            #[serde(other)]
            Unknown,
        }

        impl Key {
            const NEEDED: &[Self] = &[$(Self::$needed),+];
            /// A field too many for 64 bits does not compile.
            const NAMES: [&str; Self::Unknown as usize] = {
                assert!(Self::Unknown as u32 <= u64::BITS);
                [$(stringify!($needed),)+ $(stringify!($optional),)+ $(stringify!($detail),)+ $(stringify!($list),)+]
            };
        }

        impl Record {
            /// As [`Fill`] does, if the text is [plain](crate::plain) and right. If not, it may have filled some fields.
            pub(crate) fn fill_from_plain(&mut self, text: &str) -> Option<()> {
                let Self { $($needed,)+ $($optional,)+ detail: Detail { $($detail,)+ $($list,)+ } } = self;
                let mut seen = Seen::default();
                Reader::object(text, |name, reader| {
                    let key;
                    match name {
                        $(stringify!($needed) => (key, *$needed) = (Key::$needed, Plain::read(reader)?),)+
                        $(stringify!($optional) => (key, *$optional) = (Key::$optional, Plain::read(reader)?),)+
                        $(stringify!($detail) => (key, *$detail) = (Key::$detail, Plain::read(reader)?),)+
                        $(stringify!($list) => (key, *$list) = (Key::$list, Option::read(reader)?.unwrap_or_default()),)+
                        _ => return IgnoredAny::read(reader).map(drop),
                    }
                    seen.add(key).ok()
                })?;
                seen.finish().ok()
            }
        }

        impl<'de> Visitor<'de> for Fill<'_> {
            type Value = ();

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a record")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
                // Nor does a field that is not listed.
                let Record { $($needed,)+ $($optional,)+ detail: Detail { $($detail,)+ $($list,)+ } } = self.0;
                let mut seen = Seen::default();
                while let Some(key) = map.next_key()? {
                    match key {
                        $(Key::$needed => *$needed = map.next_value()?,)+
                        $(Key::$optional => *$optional = map.next_value()?,)+
                        $(Key::$detail => *$detail = map.next_value()?,)+
                        $(Key::$list => *$list = map.next_value::<Option<_>>()?.unwrap_or_default(),)+
                        Key::Unknown => {
                            map.next_value::<IgnoredAny>()?;
                            continue;
                        }
                    }
                    seen.add(key).map_err(Error::duplicate_field)?;
                }
                seen.finish().map_err(Error::missing_field)
            }
        }

        /// Checkpoints are binary, but hold a detail's addresses and ids as text. Serde's copy reads them so.
        #[derive(Deserialize)]
        struct Copied {
            $($needed: $type,)+
            $($optional: Option<$inner>,)+
            #[serde(flatten)]
            detail: Detail,
        }

        impl From<Copied> for Record {
            fn from(Copied { $($needed,)+ $($optional,)+ detail }: Copied) -> Self {
                Self { $($needed,)+ $($optional,)+ detail }
            }
        }
    };
}

fields!(
    needed: { id: Uuid, call_id: Text, direction: Direction, setup_at: Timestamp, ended_at: Timestamp, duration_ms: u64 },
    optional: {
        point: Text, operator: Text, incoming_route: Text, outgoing_route: Text, a_number: Text, b_number: Text,
        answered_at: Timestamp, sip_status: u16, q850_cause: u8
    },
    detail: {
        src_ip, dst_ip, released_by, pdd_ms, hold_ms, end_sign, timings, linked_id, b_class, service_code, carrier_code,
        routing_prefix, a_source, presented_number, private, connected_number, diverted_from, diversion_reason,
        access_number, caller_category, origin_operator, origin_area, international_origin, priority, functional_number,
        service, codec, mos, mos_band, round_trip_ms, dtmf_events, signalled
    },
    null_is_empty: { flags, streams, findings }
);

impl<'de> Deserialize<'de> for Record {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return Copied::deserialize(deserializer).map(Self::from);
        }
        let mut record = Self::default();
        deserializer.deserialize_map(Fill(&mut record)).map(|()| record)
    }
}
