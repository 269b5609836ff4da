//! Asking the processor for memory before it is needed. A call that has been quiet for seconds is in no cache, and
//! waiting for its parts one after another takes longer than all the work on them.
//!
//! A processor keeps only some thirty lines under way, and drops the requests beyond that. So they have to be spread
//! between the work.

use crate::Record;

const LINE_BYTES: usize = 64;
const ROOM_AHEAD_BYTES: usize = 1024;

/// All of `value` itself, and nothing that it points to. It does not wait.
#[inline(always)]
pub fn prefetch<T: ?Sized>(value: &T) {
    prefetch_bytes(std::ptr::from_ref(value).cast(), size_of_val(value), align_of_val(value));
}

/// The same where there may be no value yet. No address can do harm.
#[inline(always)]
pub fn prefetch_at<T>(place: *const T) {
    prefetch_bytes(place.cast(), size_of::<T>(), align_of::<T>());
}

/// Before `count` items are added to a list: asks for as much room further on, to write in. Another core may have read it last.
#[inline(always)]
pub fn prefetch_room<T>(list: &[T], count: usize) {
    let start = list.as_ptr_range().end.cast::<u8>().wrapping_add(ROOM_AHEAD_BYTES);
    let line = |number: usize| branches::prefetch_write_data::<u8, 0>(start.wrapping_add(number * LINE_BYTES));
    (0..(count * size_of::<T>()).div_ceil(LINE_BYTES)).for_each(line);
}

/// Only its first `length` bytes.
#[inline(always)]
pub fn prefetch_start<T>(value: &T, length: usize) {
    prefetch_bytes(std::ptr::from_ref(value).cast(), length, align_of::<T>());
}

#[inline(always)]
fn prefetch_bytes(start: *const u8, length: usize, alignment: usize) {
    let line = |offset: usize| branches::prefetch_read_data::<u8, 0>(start.wrapping_add(offset));
    (0..length.div_ceil(LINE_BYTES)).for_each(|number| line(number * LINE_BYTES));
    if length > alignment && alignment < LINE_BYTES {
        line(length - 1);
    }
}

#[inline(always)]
pub fn prefetch_some<T: ?Sized>(value: Option<&T>) {
    if let Some(value) = value {
        prefetch(value);
    }
}

/// The ends of a short text.
#[inline(always)]
fn prefetch_text(text: &str) {
    prefetch_some(text.as_bytes().first());
    prefetch_some(text.as_bytes().last());
}

/// Before the work on one record of a list. `later(0)` is the next. Each part is found through one that was asked for before.
#[inline]
pub fn prefetch_records<'a>(later: impl Fn(usize) -> Option<&'a Record>) {
    prefetch_some(later(2));
    prefetch_some(later(1).and_then(|record| record.detail.signalled.as_deref()));
    let Some(next) = later(0) else { return };
    prefetch_text(&next.call_id);
    if let Some(own) = &next.detail.signalled {
        prefetch(&own.asserted_uris[..]);
        [&own.request_uri, &own.from_uri].into_iter().for_each(|text| prefetch_text(text));
    }
}
