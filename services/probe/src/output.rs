//! Where records go: standard output, the server, or both.

use std::fmt;
use std::io::{self, BufWriter, StdoutLock, Write};

use anyhow::{Context, Result};
use cdr::health::Health;
use cdr::text::printable;
use cdr::{Band, Record};
use chrono_tz::Tz;
use mediation::{Meter, Summary};

use crate::ship::Shipper;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    /// Columns for people
    Table,
    /// One JSON object a line, with every field
    Jsonl,
    /// The billing columns first
    Csv,
}

/// Standard output was closed, as `head` does it. That is no error.
#[derive(Debug)]
pub struct ReaderLeft;

impl fmt::Display for ReaderLeft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("standard output was closed")
    }
}

impl std::error::Error for ReaderLeft {}

/// A line on standard error. Unlike `eprintln!`, it survives a closed one.
pub fn note(line: impl fmt::Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

pub fn print_summary(summary: &Summary) {
    note(format_args!("{}.", summary.headline()));
    summary.notes().iter().for_each(|line| note(format_args!("  {line}")));
}

pub struct Output {
    printer: Option<Printer>,
    shipper: Option<Shipper>,
}

impl Output {
    pub fn new(format: Option<Format>, zone: Tz, shipper: Option<Shipper>) -> Self {
        let out = || BufWriter::with_capacity(64 << 10, io::stdout().lock());
        Self {
            printer: format.map(|format| Printer { format, zone, out: out(), started: false, row: String::new() }),
            shipper,
        }
    }

    /// Passes on the records and keep-alives that the meter has finished.
    pub fn take(&mut self, meter: &mut Meter) -> Result<()> {
        if let Some(shipper) = &mut self.shipper {
            shipper.add_pings(meter.pings())?;
        }
        for (record, trace) in meter.calls() {
            if let Some(shipper) = &mut self.shipper {
                shipper.add(&record, &trace)?;
            }
            self.print(|printer| printer.record(&record))?;
        }
        Ok(())
    }

    pub fn report(&mut self, health: &mut Health) -> Result<()> {
        self.shipper.as_mut().map_or(Ok(()), |shipper| shipper.report(health))
    }

    /// Holds nothing back for a fuller buffer or batch.
    pub fn flush(&mut self) -> Result<()> {
        self.shipper.as_mut().map_or(Ok(()), Shipper::flush)?;
        self.print(Printer::flush)
    }

    fn print(&mut self, write: impl FnOnce(&mut Printer) -> io::Result<()>) -> Result<()> {
        match self.printer.as_mut().map_or(Ok(()), write) {
            // The server still has to get everything.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe && self.shipper.is_some() => self.printer = None,
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Err(ReaderLeft.into()),
            written => written.context("cannot write to standard output")?,
        }
        Ok(())
    }

    /// Closes the calls that are still open, prints the summary, and waits for the server.
    pub fn finish(mut self, meter: &mut Meter) -> Result<()> {
        meter.finish();
        let written = self.take(meter).and_then(|()| self.flush());
        if written.is_ok() {
            print_summary(&meter.summary());
        }
        self.shipper.map_or(Ok(()), Shipper::finish).and(written)
    }
}

struct Printer {
    format: Format,
    zone: Tz,
    out: BufWriter<StdoutLock<'static>>,
    started: bool,
    row: String,
}

impl Printer {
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

    fn flush(&mut self) -> io::Result<()> {
        self.start()?;
        self.out.flush()
    }

    fn record(&mut self, record: &Record) -> io::Result<()> {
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
