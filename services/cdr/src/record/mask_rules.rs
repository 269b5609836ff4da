//! The rules by which a field says whether it holds a telephone number.

use crate::Text;

/// A field's name in JSON, and what it holds.
pub type Field = (&'static str, Holds);

/// What a mask has to do with a field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Holds {
    NoNumber,
    /// One text or a list of them.
    Text(TextKind),
    /// One object or a list of them, with these fields.
    Fields(&'static [Field]),
}

/// How a text can give a telephone number away.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TextKind {
    /// It is a number, in any format.
    Number,
    /// It is a URI, a tag or a sentence, in which a number may stand beside addresses and dates.
    MayHoldNumber,
    /// It is a Call-ID, which some switches build from the call's numbers.
    CallId,
}

/// A struct whose fields all have a [`MaskRule`].
pub(crate) trait MaskedFields {
    const FIELDS: &[Field];

    /// Calls `edit` on each text of this kind, at any depth, in the order of the declaration.
    fn edit_texts(&mut self, kind: TextKind, edit: &mut impl FnMut(&mut String));
}

/// A rule that fits a field of type `T`.
pub(super) trait MaskRule<T> {
    const HOLDS: Holds;

    fn edit_texts(value: &mut T, kind: TextKind, edit: &mut impl FnMut(&mut String));
}

/// The field names no subscriber.
pub(super) struct NoNumber;

impl<T> MaskRule<T> for NoNumber {
    const HOLDS: Holds = Holds::NoNumber;

    fn edit_texts(_: &mut T, _: TextKind, _: &mut impl FnMut(&mut String)) {}
}

/// The field is a struct, or a list of them, whose own fields have their rules.
pub(super) struct Nested;

impl<T: MaskedFields> MaskRule<T> for Nested {
    const HOLDS: Holds = Holds::Fields(T::FIELDS);

    fn edit_texts(value: &mut T, kind: TextKind, edit: &mut impl FnMut(&mut String)) {
        value.edit_texts(kind, edit);
    }
}

/// Makes a rule of each [`TextKind`], under the same name.
macro_rules! text_rules {
    ($($kind:ident),+) => {$(
        #[doc = concat!("See [`TextKind::", stringify!($kind), "`].")]
        pub(super) struct $kind;

        impl<T: Texts> MaskRule<T> for $kind {
            const HOLDS: Holds = Holds::Text(TextKind::$kind);

            fn edit_texts(value: &mut T, kind: TextKind, edit: &mut impl FnMut(&mut String)) {
                if kind == TextKind::$kind {
                    value.edit_each(edit);
                }
            }
        }
    )+};
}

text_rules!(Number, MayHoldNumber, CallId);

/// A value that consists of any number of texts.
pub(super) trait Texts {
    fn edit_each(&mut self, edit: &mut impl FnMut(&mut String));
}

impl Texts for String {
    fn edit_each(&mut self, edit: &mut impl FnMut(&mut String)) {
        edit(self);
    }
}

impl Texts for Text {
    fn edit_each(&mut self, edit: &mut impl FnMut(&mut String)) {
        let mut text = String::from(std::mem::take(self));
        edit(&mut text);
        *self = text.into();
    }
}

impl<T: Texts, const N: usize> Texts for [T; N] {
    fn edit_each(&mut self, edit: &mut impl FnMut(&mut String)) {
        self.iter_mut().for_each(|item| item.edit_each(edit));
    }
}

impl<T: MaskedFields> MaskedFields for Box<T> {
    const FIELDS: &[Field] = T::FIELDS;

    fn edit_texts(&mut self, kind: TextKind, edit: &mut impl FnMut(&mut String)) {
        (**self).edit_texts(kind, edit);
    }
}

/// Lets a rule reach the items of a collection.
macro_rules! collections {
    ($($collection:ident),+) => {$(
        impl<T: Texts> Texts for $collection<T> {
            fn edit_each(&mut self, edit: &mut impl FnMut(&mut String)) {
                self.iter_mut().for_each(|item| item.edit_each(edit));
            }
        }

        impl<T: MaskedFields> MaskedFields for $collection<T> {
            const FIELDS: &[Field] = T::FIELDS;

            fn edit_texts(&mut self, kind: TextKind, edit: &mut impl FnMut(&mut String)) {
                self.iter_mut().for_each(|item| item.edit_texts(kind, edit));
            }
        }
    )+};
}

collections!(Option, Vec);
