//! The macros behind the tables in [`fields`](super::fields). Each builds on the one before it.

/// Declares a struct whose every field has a [mask rule](super::mask_rules).
macro_rules! masked_struct {
    (
        $(#[$meta:meta])*
        pub struct $name:ident {
            $($(#[$field_meta:meta])* $field:ident: $type:ty => $mask:ident;)+
        }
    ) => {
        $(#[$meta])*
        pub struct $name {
            $($(#[$field_meta])* pub $field: $type,)+
        }

        impl MaskedFields for $name {
            const FIELDS: &[Field] = &[$((stringify!($field), <$mask as MaskRule<$type>>::HOLDS),)+];

            fn edit_texts(&mut self, kind: TextKind, edit: &mut impl FnMut(&mut String)) {
                $($mask::edit_texts(&mut self.$field, kind, edit);)+
            }
        }
    };
}

/// Declares a struct whose every field has a [merge rule](crate::merge::rules) as well.
macro_rules! merged_struct {
    (
        $(#[$meta:meta])*
        pub struct $name:ident {
            $($(#[$field_meta:meta])* $field:ident: $type:ty => $merge:expr, $mask:ident;)+
        }
    ) => {
        masked_struct! {
            $(#[$meta])*
            pub struct $name {
                $($(#[$field_meta])* $field: $type => $mask;)+
            }
        }

        impl MergedFields for $name {
            fn copy_part(&mut self, part: Part, from: &Self) {
                $($merge.copy_part(&mut self.$field, part, &from.$field);)+
            }

            fn combine(&mut self, versions: [&Self; 2]) {
                $($merge.combine(&mut self.$field, versions.map(|version| &version.$field));)+
            }
        }
    };
}

/// Declares `Record` and its `Detail`, which are two structs in Rust and one object in JSON.
macro_rules! record_structs {
    (
        $(#[$core_meta:meta])*
        pub struct Record {$(
            $(#[doc = $core_doc:tt])*
            $(#[schema $core_schema:tt])?
            $core:ident: $core_type:ty => $core_merge:expr, $core_mask:ident;
        )+}

        $(#[$detail_meta:meta])*
        pub struct Detail {$(
            $(#[doc = $doc:tt])*
            $(#[serde $serde:tt])?
            $(#[schema $schema:tt])?
            $field:ident: $type:ty => $merge:expr, $mask:ident;
        )+}
    ) => {
        merged_struct! {
            $(#[$core_meta])*
            pub struct Record {
                $($(#[doc = $core_doc])* $(#[schema $core_schema])? $core: $core_type => $core_merge, $core_mask;)+
                #[serde(flatten)]
                detail: Detail => ByField, Nested;
            }
        }

        merged_struct! {
            $(#[$detail_meta])*
            pub struct Detail {
                $($(#[doc = $doc])* $(#[serde $serde])? $(#[schema $schema])? $field: $type => $merge, $mask;)+
            }
        }

        impl Record {
            /// The keys of a record's JSON object, and what each holds.
            pub const JSON_FIELDS: &[Field] = &[
                $((stringify!($core), <$core_mask as MaskRule<$core_type>>::HOLDS),)+
                $((stringify!($field), <$mask as MaskRule<$type>>::HOLDS),)+
            ];
        }

        /// What a record is read through. Serde's `flatten` buffers the detail's values, so that its errors could not
        /// name the field at fault.
        #[derive(Deserialize)]
        pub(super) struct FlatRecord {
            $($core: $core_type,)+
            $(#[serde(default)] $(#[serde $serde])? $field: $type,)+
        }

        impl From<FlatRecord> for Record {
            fn from(flat: FlatRecord) -> Self {
                Self { $($core: flat.$core,)+ detail: Detail { $($field: flat.$field,)+ } }
            }
        }
    };
}

pub(super) use {masked_struct, merged_struct, record_structs};
