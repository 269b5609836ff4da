//! Asking the processor for memory before it is needed. A call that has been quiet for seconds is in no cache, and
//! waiting for its parts one after another takes longer than all the work on them.

use crate::Record;

const LINE_BYTES: usize = 64;

/// All of `value` itself, and nothing that it points to. It does not wait.
#[inline(always)]
pub fn prefetch<T: ?Sized>(value: &T) {
    let (start, length) = (std::ptr::from_ref(value).cast::<u8>(), size_of_val(value));
    let line = |offset: usize| branches::prefetch_read_data::<u8, 0>(start.wrapping_add(offset));
    (0..length.div_ceil(LINE_BYTES)).for_each(|number| line(number * LINE_BYTES));
    if length > align_of_val(value) {
        line(length - 1);
    }
}

/// The ends of a short text.
#[inline(always)]
pub fn prefetch_text(text: &str) {
    text.as_bytes().first().into_iter().chain(text.as_bytes().last()).for_each(prefetch);
}

impl Record {
    /// Those that most records have. It waits for the record and its `signalled`, which should be asked for earlier.
    pub fn prefetch_texts(&self) {
        let Self { point, operator, incoming_route, outgoing_route, a_number, b_number, detail, .. } = self;
        let texts = [point, operator, incoming_route, outgoing_route, a_number, b_number, &detail.presented_number];
        texts.into_iter().flatten().for_each(|text| prefetch_text(text));
        prefetch_text(&self.call_id);
        let Some(own) = &detail.signalled else { return };
        prefetch(&own.asserted_uris[..]);
        [&own.from_tag, &own.branch, &own.request_uri, &own.from_uri].into_iter().for_each(|text| prefetch_text(text));
        own.to_tag.iter().for_each(|text| prefetch_text(text));
    }
}
