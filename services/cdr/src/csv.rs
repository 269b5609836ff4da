//! The CSV form of a record (RFC 4180).

use std::fmt::{Display, Write};

use chrono::Timelike;
use chrono_tz::Tz;

use crate::Record;

/// The nine billing columns and the id, with the comma after them. Every CSV of calls starts with these.
pub const BILLING_HEADER: &str =
    "point,a_number,b_number,outgoing_route,incoming_route,operator,start_date,start_time,duration_s,id,";

/// New columns are only ever added at the end.
pub fn header() -> String {
    format!(
        "{BILLING_HEADER}direction,call_id,setup_at,answered_at,ended_at,duration_ms,sip_status,q850_cause,released_by,\
         pdd_ms,b_class,service,codec,mos,mos_band,flags\r\n"
    )
}

/// Appends the cells of [`BILLING_HEADER`], with the start in the time zone `zone`.
pub fn write_billing_cells(out: &mut String, record: &Record, zone: Tz) {
    let mut row = Row(out);
    let start = record.start().utc().with_timezone(&zone).naive_local();
    let Record { point, a_number, b_number, outgoing_route, incoming_route, operator, .. } = record;
    for text in [point, a_number, b_number, outgoing_route, incoming_route, operator] {
        row.text(text.as_deref());
    }
    row.value(Some(start.date()));
    row.value(Some(format_args!("{:02}:{:02}:{:02}", start.hour(), start.minute(), start.second())));
    row.value(Some(record.talk_ms().div_ceil(1000)));
    row.value(Some(record.id));
}

/// Appends one row under [`header`].
pub fn write_row(out: &mut String, record: &Record, zone: Tz) {
    write_billing_cells(out, record, zone);
    let mut row = Row(out);
    let detail = &record.detail;
    row.value(Some(record.direction.as_str()));
    row.text(Some(&record.call_id));
    for time in [Some(record.setup_at), record.answered_at, Some(record.ended_at)] {
        row.value(time);
    }
    row.value(Some(record.talk_ms()));
    row.value(record.sip_status);
    row.value(record.q850_cause);
    row.value(detail.released_by.map(|side| side.as_str()));
    row.value(detail.pdd_ms);
    row.value(detail.b_class.map(|class| class.as_str()));
    row.value(detail.service.map(|service| service.as_str()));
    row.text(detail.codec.as_deref());
    row.value(detail.mos);
    row.value(record.score().map(|(_, band)| band.as_str()));
    out.push_str(&detail.flags.iter().map(|flag| flag.as_str()).collect::<Vec<_>>().join(" "));
    out.push_str("\r\n");
}

struct Row<'a>(&'a mut String);

impl Row<'_> {
    /// A cell that we wrote ourselves, and that needs no quoting.
    fn value(&mut self, value: Option<impl Display>) {
        if let Some(value) = value {
            // Writing to a String cannot fail.
            let _ = write!(self.0, "{value}");
        }
        self.0.push(',');
    }

    /// A cell that a caller or a partner may have chosen.
    fn text(&mut self, text: Option<&str>) {
        write_text(self.0, text.unwrap_or_default());
        self.0.push(',');
    }
}

/// Appends a cell that stays text in a spreadsheet, whoever chose it.
pub fn write_text(out: &mut String, text: &str) {
    let guard = if runs_as_formula(text) { "'" } else { "" };
    // A spreadsheet set to semicolons would split an unquoted cell there, and run the rest.
    if text.bytes().fold(false, |needs, byte| needs | NEEDS_QUOTES[usize::from(byte)]) {
        out.extend(["\"", guard, &text.replace('"', "\"\""), "\""]);
    } else if guard.is_empty() {
        out.push_str(text);
    } else {
        out.extend([guard, text]);
    }
}

const NEEDS_QUOTES: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0;
    while byte < 256 {
        table[byte] = matches!(byte as u8, b',' | b';' | b'"' | b'\r' | b'\n' | b'\t');
        byte += 1;
    }
    table
};

/// Seals depend on this, so it may never change.
pub fn runs_as_formula(cell: &str) -> bool {
    if cell.as_bytes().first().is_none_or(u8::is_ascii_alphanumeric) {
        return false;
    }
    let plain_number = cell.strip_prefix('+').is_some_and(crate::numbers::all_digits);
    !plain_number && (cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']))
}
