//! Reading a record's fields in one pass. Serde's `flatten` would first copy all those of the detail.

use std::fmt;

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{DeserializeSeed, Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use uuid::Uuid;

use crate::{Detail, Direction, Record, Text, Timestamp};

/// Hands the detail its fields, and keeps the core's as they pass.
struct Sieve<'a, A> {
    map: A,
    core: &'a mut Core,
}

macro_rules! core_fields {
    (needed: { $($needed:ident: $type:ty),+ }, optional: { $($optional:ident: $inner:ty),+ }) => {
        #[derive(Default)]
        struct Core {
            $($needed: Option<$type>,)+
            $($optional: Option<Option<$inner>>,)+
        }

        #[derive(Deserialize)]
        #[serde(field_identifier)]
        #[expect(non_camel_case_types, reason = "they are the fields' names")]
        enum Key {
            $($needed,)+
            $($optional,)+
            Other(Text),
        }

        impl Core {
            /// Gives the key back if it is not the core's.
            fn take<'de, A: MapAccess<'de>>(&mut self, key: Key, map: &mut A) -> Result<Option<Text>, A::Error> {
                let (is_repeated, name) = match key {
                    $(Key::$needed => (self.$needed.replace(map.next_value()?).is_some(), stringify!($needed)),)+
                    $(Key::$optional => (self.$optional.replace(map.next_value()?).is_some(), stringify!($optional)),)+
                    Key::Other(name) => return Ok(Some(name)),
                };
                if is_repeated { Err(Error::duplicate_field(name)) } else { Ok(None) }
            }

            fn with<E: Error>(self, detail: Detail) -> Result<Record, E> {
                Ok(Record {
                    $($needed: self.$needed.ok_or_else(|| E::missing_field(stringify!($needed)))?,)+
                    $($optional: self.$optional.flatten(),)+
                    detail,
                })
            }
        }
    };
}

core_fields!(
    needed: { id: Uuid, call_id: Text, direction: Direction, setup_at: Timestamp, ended_at: Timestamp, duration_ms: u64 },
    optional: {
        point: Text, operator: Text, incoming_route: Text, outgoing_route: Text, a_number: Text, b_number: Text,
        answered_at: Timestamp, sip_status: u16, q850_cause: u8
    }
);

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Sieve<'_, A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, A::Error> {
        while let Some(key) = self.map.next_key()? {
            if let Some(name) = self.core.take(key, &mut self.map)? {
                return seed.deserialize(StrDeserializer::new(&name)).map(Some);
            }
        }
        Ok(None)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.map.next_value_seed(seed)
    }
}

/// Checkpoints are binary, but hold a detail's addresses and ids as text. Serde's copy reads them so.
#[derive(Deserialize)]
struct Copied {
    #[serde(flatten)]
    detail: Detail,
}

struct Whole {
    is_text: bool,
}

impl<'de> Visitor<'de> for Whole {
    type Value = Record;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a record")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Record, A::Error> {
        let mut core = Core::default();
        let rest = MapAccessDeserializer::new(Sieve { map, core: &mut core });
        let detail = if self.is_text { Detail::deserialize(rest)? } else { Copied::deserialize(rest)?.detail };
        core.with(detail)
    }
}

impl<'de> Deserialize<'de> for Record {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let is_text = deserializer.is_human_readable();
        deserializer.deserialize_map(Whole { is_text })
    }
}
