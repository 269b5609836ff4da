//! Printing priced records, and their total.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, StdoutLock, Write};

use billing::{Decimal, Rater, Rating};
use cdr::Record;
use cdr::text::{grouped, printable};
use chrono_tz::Tz;
use serde::Serialize;

use crate::cli::note;

/// The summary names this many kinds of call without a price.
const SHOWN_GROUPS: usize = 10;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    /// Columns for people, with the tariff's row and the arithmetic
    Table,
    /// Each record with billed_seconds, amount and currency
    Jsonl,
    /// The billing columns, the id and the price
    Csv,
}

#[derive(Serialize)]
struct Priced<'a> {
    #[serde(flatten)]
    record: &'a Record,
    billed_seconds: Option<u64>,
    /// A string, because a JSON number would pass through binary floating point.
    amount: Option<String>,
    currency: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    unrated: Option<&'static str>,
}

pub struct Output<'a> {
    format: Format,
    zone: Tz,
    currency: &'a str,
    out: BufWriter<StdoutLock<'static>>,
    priced: u64,
    passed_over: u64,
    seconds: u64,
    amount: Decimal,
    /// Calls without a price, by what they lack.
    unrated: BTreeMap<String, u64>,
}

impl<'a> Output<'a> {
    pub fn start(format: Format, zone: Tz, currency: &'a str) -> io::Result<Self> {
        let out = BufWriter::with_capacity(64 << 10, io::stdout().lock());
        let mut output = Self {
            format,
            zone,
            currency,
            out,
            priced: 0,
            passed_over: 0,
            seconds: 0,
            amount: Decimal::new(0, 6),
            unrated: BTreeMap::new(),
        };
        match format {
            Format::Table => output.line([
                &format!("Start ({zone})"),
                "Partner",
                "B-number",
                "Seconds",
                "Billed",
                currency,
                "Priced by",
            ])?,
            Format::Csv => {
                write!(output.out, "{}billed_seconds,amount,currency,unrated\r\n", cdr::csv::BILLING_HEADER)?
            }
            Format::Jsonl => {}
        }
        Ok(output)
    }

    pub fn pass_over(&mut self) {
        self.passed_over += 1;
    }

    pub fn add(&mut self, record: &Record, rater: &Rater) -> io::Result<()> {
        let rating = &rater.rate(record);
        let price = match rating {
            Rating::Unanswered => Some((0, Decimal::new(0, billing::money::CALL_PLACES))),
            // Without an agreement each call is rounded up, so its seconds are whole.
            Rating::Priced(_, cost) => Some((u64::try_from(cost.seconds).unwrap_or_default(), cost.amount.amount)),
            Rating::NoRate => None,
        };
        match price {
            Some((seconds, amount)) => {
                self.priced += 1;
                self.seconds += seconds;
                self.amount += amount;
            }
            None => *self.unrated.entry(rater.lacks(record)).or_default() += 1,
        }
        let (billed_seconds, amount) = price.map(|(seconds, amount)| (seconds, amount.to_string())).unzip();
        let billed = billed_seconds.map(|seconds| seconds.to_string()).unwrap_or_default();
        let unrated = price.is_none().then_some("no_rate");
        match self.format {
            Format::Jsonl => {
                serde_json::to_writer(
                    &mut self.out,
                    &Priced { record, billed_seconds, amount, currency: self.currency, unrated },
                )?;
                self.out.write_all(b"\n")
            }
            Format::Csv => {
                let mut cells = String::new();
                cdr::csv::write_billing_cells(&mut cells, record, self.zone);
                write!(
                    self.out,
                    "{cells}{billed},{},{},{}\r\n",
                    amount.unwrap_or_default(),
                    self.currency,
                    unrated.unwrap_or_default()
                )
            }
            Format::Table => {
                let start = record.start().utc().with_timezone(&self.zone).format("%Y-%m-%d %H:%M:%S").to_string();
                let [partner, b] =
                    [&record.operator, &record.b_number].map(|text| printable(text.as_deref().unwrap_or("-")));
                let seconds = format!("{}.{:03}", record.talk_ms() / 1000, record.talk_ms() % 1000);
                self.line([
                    &start,
                    &partner,
                    &b,
                    &seconds,
                    &billed,
                    amount.as_deref().unwrap_or_default(),
                    &printable(&reason(rating)),
                ])
            }
        }
    }

    fn line(&mut self, [start, partner, b, seconds, billed, amount, reason]: [&str; 7]) -> io::Result<()> {
        let width = 19.max("Start ()".len() + self.zone.name().len());
        writeln!(self.out, "{start:width$}  {partner:8}  {b:16}  {seconds:>9}  {billed:>6}  {amount:>12}  {reason}")
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.out.flush()?;
        note(format_args!(
            "Priced: {} calls, {} billed seconds, {} {}.",
            grouped(self.priced),
            grouped(self.seconds),
            self.amount,
            self.currency
        ));
        if self.passed_over > 0 {
            note(format_args!("Outside the selection: {} calls.", grouped(self.passed_over)));
        }
        let mut groups: Vec<_> = self.unrated.iter().collect();
        groups.sort_by_key(|&(_, &calls)| std::cmp::Reverse(calls));
        if !groups.is_empty() {
            note(format_args!(
                "Without a price, and not in that total: {} answered calls. They lack:",
                grouped(self.unrated.values().sum())
            ));
            groups
                .iter()
                .take(SHOWN_GROUPS)
                .for_each(|(what, calls)| note(format_args!("  {:>9}  {what}", grouped(**calls))));
        }
        if groups.len() > SHOWN_GROUPS {
            note(format_args!("  {:>9}  others", grouped(groups[SHOWN_GROUPS..].iter().map(|group| group.1).sum())));
        }
        Ok(())
    }
}

fn reason(rating: &Rating<'_>) -> String {
    match rating {
        Rating::Unanswered => "unanswered".to_owned(),
        Rating::NoRate => "NO RATE".to_owned(),
        Rating::Priced(billing::Rate { row, .. }, cost) => {
            let name = row.name.as_ref().map(|name| format!(" {name}")).unwrap_or_default();
            format!("{}{name} ({}): {}", row.target, row.line, row.price.formula(cost.seconds))
        }
    }
}
