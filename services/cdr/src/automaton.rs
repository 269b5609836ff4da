//! Regular expressions as one table, for whole short texts. On those, a general search spends more on setting out than
//! on the bytes. A cell is filled in when a text first needs it, so reading takes no lock.

use std::collections::HashMap;
use std::sync::atomic::AtomicU16;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};

use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson;
use regex_automata::util::{start, syntax};
use regex_automata::{Anchored, MatchKind};

/// Any row and any column add up to one of them.
const CELLS: usize = (1 << 16) + 256;
/// What an empty cell holds. As a state, it is the first row, which stays empty.
const UNKNOWN: u16 = 0;
/// In a row's last cell. Higher values are the patterns.
const NO_MATCH: u16 = 1;
/// Longer than a telephone number, whose middle is hard to guess.
const LONG_TEXT: usize = 18;

#[derive(Clone, Debug, Default)]
pub(crate) struct Automaton(OnceLock<Option<Arc<Table>>>);

#[derive(Debug)]
struct Table {
    /// Each byte's column.
    columns: [u8; 256],
    width: u16,
    /// A row for each state: where each column's row begins, then what matches if the text ends there.
    cells: Box<[AtomicU16; CELLS]>,
    /// The row that the latest long text had reached halfway.
    halfway: AtomicU16,
    dfa: DFA,
    /// With each state's row. The second row is that of the start.
    known: Mutex<(Cache, HashMap<LazyStateID, u16>)>,
}

impl Automaton {
    /// The index of the first pattern that matches. `None` if the table is full, or cannot express the patterns.
    /// They are the same each time, and anchored at both ends.
    #[inline]
    pub fn first_match<'a>(
        &self,
        (patterns, is_utf8): (impl Iterator<Item = &'a str>, bool),
        text: &[u8],
    ) -> Option<Option<usize>> {
        let table = self.0.get_or_init(|| Table::new(&patterns.collect::<Vec<_>>(), is_utf8).map(Arc::new)).as_ref()?;
        let verdict = Some(table.verdict(table.end_of(text)).load(Relaxed)).filter(|&verdict| verdict != UNKNOWN);
        Some(verdict.or_else(|| table.learn(text))?.checked_sub(NO_MATCH + 1).map(usize::from))
    }
}

impl Table {
    fn new(patterns: &[&str], is_utf8: bool) -> Option<Self> {
        let dfa = DFA::builder()
            .syntax(syntax::Config::new().utf8(is_utf8))
            .thompson(thompson::Config::new().utf8(false).which_captures(thompson::WhichCaptures::None))
            .configure(DFA::config().match_kind(MatchKind::All).minimum_cache_clear_count(Some(0)))
            .build_many(patterns)
            .ok()?;
        let columns = std::array::from_fn(|byte| dfa.byte_classes().get(byte as u8));
        let cells: Box<[AtomicU16]> = (0..CELLS).map(|_| AtomicU16::new(UNKNOWN)).collect();
        let width = u16::from(*columns.iter().max()?) + 2;
        let cells = cells.try_into().ok()?;
        let known = Mutex::new((dfa.create_cache(), HashMap::new()));
        Some(Self { columns, width, cells, halfway: AtomicU16::new(UNKNOWN), dfa, known })
    }

    #[inline(always)]
    fn cell(&self, row: u16, byte: u8) -> &AtomicU16 {
        // The column first, since only the row has to wait for the step before.
        &self.cells[self.columns[usize::from(byte)].into()..][usize::from(row)]
    }

    /// Each step waits for the one before. So the halves of a long text are walked side by side, the second from a guess.
    #[inline(always)]
    fn end_of(&self, text: &[u8]) -> u16 {
        let step = |row: u16, byte: &u8| self.cell(row, *byte).load(Relaxed);
        if text.len() < LONG_TEXT {
            return text.iter().fold(self.width, step);
        }
        let (first, second) = text.split_at(text.len() / 2);
        let guess = self.halfway.load(Relaxed);
        let both = |rows: (u16, u16), bytes: (&u8, &u8)| (step(rows.0, bytes.0), step(rows.1, bytes.1));
        let (halfway, end) = first.iter().zip(second).fold((self.width, guess), both);
        if halfway == guess {
            return second[first.len()..].iter().fold(end, step);
        }
        self.halfway.store(halfway, Relaxed);
        second.iter().fold(halfway, step)
    }

    fn verdict(&self, row: u16) -> &AtomicU16 {
        &self.cells[usize::from(row) + usize::from(self.width) - 1]
    }

    /// Fills in the cells on the text's way, and returns the last.
    #[cold]
    fn learn(&self, text: &[u8]) -> Option<u16> {
        let (cache, rows) = &mut *self.known.lock().ok()?;
        let mut state = self.dfa.start_state(cache, &start::Config::new().anchored(Anchored::Yes)).ok()?;
        let mut row = *rows.entry(state).or_insert(self.width);
        for &byte in text {
            state = self.dfa.next_state(cache, state, byte).ok()?;
            let free = u16::try_from((rows.len() + 1) * usize::from(self.width)).ok();
            let next = rows.get(&state).copied().or(free)?;
            rows.insert(state, next);
            self.cell(std::mem::replace(&mut row, next), byte).store(next, Relaxed);
        }
        let end = self.dfa.next_eoi_state(cache, state).ok()?;
        let matches = 0..if end.is_match() { self.dfa.match_len(cache, end) } else { 0 };
        let first = matches.map(|index| self.dfa.match_pattern(cache, end, index).as_usize()).min();
        let verdict = first.map_or(Ok(NO_MATCH), |index| u16::try_from(index + usize::from(NO_MATCH) + 1)).ok()?;
        self.verdict(row).store(verdict, Relaxed);
        Some(verdict)
    }
}

#[cfg(test)]
mod tests {
    use regex::Regex;

    use super::*;

    fn texts(letters: &str, length: usize) -> Vec<String> {
        let longer = |text: &String| letters.chars().map(|next| format!("{text}{next}")).collect::<Vec<_>>();
        (0..length).fold(vec![String::new()], |texts, _| texts.iter().flat_map(longer).collect())
    }

    #[test]
    fn it_finds_the_first_pattern_that_a_search_finds() {
        let patterns = ["^(?:a+b?)$", r"^(?:.*(?-u:\b)b(;.*)?)$", "^(?:é|[^a]{2})$", "^(?:a|ab|)$", "^(?:(?i)A;.+)$"];
        let table = Automaton::default();
        let searches = patterns.map(|pattern| Regex::new(pattern).unwrap());
        for text in (0..=5).chain(0..=5).flat_map(|length| texts("ab;é\n", length)) {
            let first = searches.iter().position(|search| search.is_match(&text));
            assert_eq!(table.first_match((patterns.into_iter(), true), text.as_bytes()), Some(first), "{text:?}");
        }
    }

    #[test]
    fn a_long_text_gets_the_same_answer_whatever_came_before_it() {
        let table = Automaton::default();
        let pattern = "^(?:a+(;b*)?|.*;a)$";
        let search = Regex::new(pattern).unwrap();
        for (before, after) in (7..12).flat_map(|before| (7..12).map(move |after| (before, after))) {
            for (middle, end) in texts("ab;", 3).iter().flat_map(|middle| ["a", "b"].map(|end| (middle, end))) {
                let text = "a".repeat(before) + middle + &end.repeat(after - 1) + &middle[2..];
                let found = table.first_match(([pattern].into_iter(), true), text.as_bytes());
                assert_eq!(found, Some(search.is_match(&text).then_some(0)), "{text}");
            }
        }
    }

    #[test]
    fn a_table_that_is_full_or_unfit_gives_no_answer_and_never_a_wrong_one() {
        let table = Automaton::default();
        let pattern = "^(?:[01]*1[01]{13})$";
        let answer = |text: String| Some((table.first_match(([pattern].into_iter(), true), text.as_bytes())?, text));
        let answers: Vec<_> = texts("01", 15).into_iter().filter_map(answer).collect();
        assert!((100..1 << 15).contains(&answers.len()), "{}", answers.len());
        assert!(answers.iter().all(|(found, text)| found.is_some() == (&text[1..2] == "1")));
        assert_eq!(Automaton::default().first_match(([r"^(?:a\b.)$"].into_iter(), true), b"a "), None);
    }
}
