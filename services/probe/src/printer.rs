//! Records on standard output.

use std::io::{self, BufWriter, Stdout, Write};

use cdr::text::printable;
use cdr::{Band, Record};
use chrono_tz::Tz;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    /// Columns for people
    Table,
    /// One JSON object a line, with every field
    Jsonl,
    /// The billing columns first
    Csv,
}

pub struct Printer {
    format: Format,
    zone: Tz,
    out: BufWriter<Stdout>,
    started: bool,
    row: String,
}

impl Printer {
    pub fn new(format: Format, zone: Tz) -> Self {
        let out = BufWriter::with_capacity(256 << 10, io::stdout());
        Self { format, zone, out, started: false, row: String::new() }
    }

    fn start(&mut self) -> io::Result<()> {
        match self.format {
            _ if std::mem::replace(&mut self.started, true) => Ok(()),
            Format::Jsonl => Ok(()),
            Format::Csv => self.out.write_all(cdr::csv::header().as_bytes()),
            Format::Table => self.line([
                &format!("Start ({})", self.zone),
                "Direction",
                "Partner",
                "A-number",
                "B-number",
                "Seconds",
                "MOS",
                "Result",
            ]),
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.start()?;
        self.out.flush()
    }

    pub fn record(&mut self, record: &Record) -> io::Result<()> {
        self.start()?;
        match self.format {
            Format::Jsonl => {
                serde_json::to_writer(&mut self.out, record)?;
                self.out.write_all(b"\n")
            }
            Format::Csv => {
                self.row.clear();
                cdr::csv::write_row(&mut self.row, record, self.zone);
                self.out.write_all(self.row.as_bytes())
            }
            Format::Table => {
                let start = record.start().utc().with_timezone(&self.zone).format("%Y-%m-%d %H:%M:%S").to_string();
                let [partner, a, b] = [&record.operator, &record.a_number, &record.b_number]
                    .map(|text| printable(text.as_deref().unwrap_or("-")));
                let seconds = format!("{}.{:03}", record.duration_ms / 1000, record.duration_ms % 1000);
                let mos = record
                    .score()
                    .map(|(mos, band)| format!("{mos:.2}{}", if band == Band::Wideband { " WB" } else { "" }));
                let flags: String = record.detail.flags.iter().map(|flag| format!(" [{}]", flag.as_str())).collect();
                let result = cdr::cause::outcome(record) + &flags;
                self.line([
                    &start,
                    record.direction.as_str(),
                    &partner,
                    &a,
                    &b,
                    &seconds,
                    mos.as_deref().unwrap_or("-"),
                    &result,
                ])
            }
        }
    }

    fn line(&mut self, [start, direction, partner, a, b, seconds, mos, result]: [&str; 8]) -> io::Result<()> {
        let width = 19.max("Start ()".len() + self.zone.name().len());
        writeln!(
            self.out,
            "{start:width$}  {direction:9}  {partner:8}  {a:16}  {b:16}  {seconds:>9}  {mos:7}  {result}"
        )
    }
}
