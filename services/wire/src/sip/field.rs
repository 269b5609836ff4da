//! Where a message's headers lie.

use std::ops::Deref;

use cdr::Header;
use smallvec::SmallVec;

/// One header, with its folded lines, by places in the message's head.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub(super) start: u32,
    pub(super) colon: u32,
    pub(super) end: u32,
    /// `None` for one that is not among the usual.
    pub header: Option<Header>,
}

impl Field {
    #[inline]
    pub fn name<'a>(&self, head: &'a [u8]) -> &'a [u8] {
        head[self.start as usize..self.colon as usize].trim_ascii()
    }

    #[inline]
    pub fn value<'a>(&self, head: &'a [u8]) -> &'a [u8] {
        head[self.colon as usize + 1..self.end as usize].trim_ascii()
    }
}

pub(super) type OwnFields = SmallVec<[Field; 24]>;

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "it spares each message an allocation")]
pub(super) enum Fields<'a> {
    Own(OwnFields),
    Lent(&'a [Field]),
}

impl Deref for Fields<'_> {
    type Target = [Field];

    #[inline]
    fn deref(&self) -> &[Field] {
        match self {
            Self::Own(fields) => fields,
            Self::Lent(fields) => fields,
        }
    }
}

/// A bit for each kind of header that a message has.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Present(u64);

const _: () = assert!(Header::COUNT <= u64::BITS as usize);

impl Present {
    pub fn add(&mut self, header: Header) {
        self.0 |= 1 << header as u8;
    }

    #[inline]
    pub fn has(self, header: Header) -> bool {
        self.0 >> header as u8 & 1 == 1
    }
}
