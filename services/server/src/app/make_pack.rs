//! Making a dispute pack: the summary, the calls and their signalling, in one zip that the dispute keeps.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io::{Cursor, Write};
use std::net::IpAddr;

use anyhow::Result;
use billing::money::spelt;
use billing::{Decimal, Month};
use cdr::evidence::TracedMessage;
use cdr::{Direction, Record, Site};
use chrono::{Days, NaiveDate};
use reconcile::Cause;
use reconcile::detail::{COLUMNS, ComparedCall};
use reconcile::pack::{MAX_MATCHED_ROWS, Summary};
use serde::{Deserialize, Serialize};
use sheets::write::Workbook;
use store::Store;
use store::disputes::Happening;
use store::jobs::Job;
use uuid::Uuid;
use zip::write::SimpleFileOptions;

use super::jobs::Progress;
use super::{App, compare_calls, comparison_pages as pages};

pub const KIND: &str = "pack";
/// The calls with the largest differences are taken first.
const MAX_CAPTURED_CALLS: usize = 20_000;
const MAX_CAPTURE_BYTES: usize = 200 << 20;

#[derive(Serialize, Deserialize)]
pub struct Input {
    pub operator: String,
    pub direction: Direction,
    pub month: Month,
    pub claimed: Option<Decimal>,
    pub due_on: Option<NaiveDate>,
}

/// A trace may hold messages of the same dialog on other hops, which are not this partner's business.
fn is_partners(message: &TracedMessage, record: &Record, site: &Site) -> bool {
    let peer = if record.direction == Direction::Incoming { record.detail.src_ip } else { record.detail.dst_ip };
    let is_theirs = |address: IpAddr| {
        site.partner_at(address)
            .map_or(Some(address) == peer, |partner| Some(&*partner.operator.code) == record.operator.as_deref())
    };
    let (ends, is_other) = ([message.src.ip(), message.dst.ip()], |address: IpAddr| {
        site.partner_at(address).is_some() && !is_theirs(address)
    });
    ends.into_iter().any(is_theirs) && !ends.into_iter().any(is_other)
}

/// The file, and how many calls it has.
async fn capture(store: &Store, disputed: &[(Uuid, Cause)], progress: &Progress) -> Result<(Vec<u8>, u64)> {
    let (site, mut calls, mut bytes) = (store::site::in_force(store).await?, Vec::new(), 0);
    for (done, chunk) in disputed[..disputed.len().min(MAX_CAPTURED_CALLS)].chunks(500).enumerate() {
        let causes: HashMap<Uuid, Cause> = chunk.iter().copied().collect();
        for (record, mut trace) in
            store::records::evidence::traces(store, &causes.keys().copied().collect::<Vec<_>>()).await?
        {
            trace.messages.retain(|message| is_partners(message, &record, &site));
            bytes += trace.bytes();
            if !trace.messages.is_empty() && bytes <= MAX_CAPTURE_BYTES {
                calls.push((format!("Call {}: {}", record.id, causes[&record.id].title()), trace));
            }
        }
        progress.set(0.6 + 0.3 * (500 * done) as f64 / disputed.len().min(MAX_CAPTURED_CALLS) as f64)?;
    }
    let messages =
        calls.iter().flat_map(|(remark, trace)| trace.messages.iter().map(move |message| (message, remark.as_str())));
    Ok((capture::write::pcapng(messages.collect()), calls.len() as u64))
}

/// Only invoices need the parties, so often only the other direction's agreement names them.
async fn with_parties(store: &Store, agreement: &store::ledger::StoredAgreement) -> Result<billing::Agreement> {
    let (mut settings, site) = (agreement.settings.clone(), store::site::in_force(store).await?);
    for other in store.agreements().await?.into_iter().filter(|other| other.operator == agreement.operator) {
        for (own, others) in [(&mut settings.ours, other.settings.ours), (&mut settings.theirs, other.settings.theirs)]
        {
            if own.name.is_empty() && !others.name.is_empty() {
                *own = others;
            }
        }
    }
    for (party, name) in
        [(&mut settings.ours, site.name()), (&mut settings.theirs, Some(site.operator_name(&agreement.operator)))]
    {
        if party.name.is_empty() {
            party.name = name.unwrap_or_default().to_owned();
        }
    }
    Ok(settings)
}

fn zipped(files: [(&str, &[u8]); 3]) -> Result<Vec<u8>> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        zip.start_file(name, SimpleFileOptions::default())?;
        zip.write_all(content)?;
    }
    Ok(zip.finish()?.into_inner())
}

pub async fn run(app: &App, job: &Job, progress: Progress) -> Result<()> {
    let store = &app.store;
    let Input { operator, direction, month, claimed, due_on } = super::jobs::input(job)?;
    let agreement = store.agreement(&operator, direction).await?;
    // It would lack its packets.
    store::archive::refuse(
        &crate::app::find_calls::archived_days(store, &month.period(store.terms_of(&agreement, month).await?.0.zone))
            .await?,
    )?;
    let (reconciliation, comparison) = compare_calls::stored(store, &agreement, month).await?;
    let (report, zone) = (&comparison.report, comparison.timezone.parse().unwrap_or(chrono_tz::UTC));
    let (mut book, mut disputed, mut done) = (Workbook::default(), Vec::new(), 0);
    for &cause in Cause::ALL {
        book.table(cause.title(), &COLUMNS)?;
        let mut room = if cause == Cause::Matched { MAX_MATCHED_ROWS } else { usize::MAX };
        for number in 0.. {
            let Some(calls) = pages::read::<ComparedCall>(store, &reconciliation, cause.as_str(), number).await? else {
                break;
            };
            for call in calls.iter().filter(|call| call.differs()).take(room) {
                call.cells(zone, |cells| book.row(cells))?;
                room -= 1;
            }
            let own = calls
                .iter()
                .filter(|_| cause != Cause::Matched)
                .filter_map(|call| Some((call.seconds.0.abs(), call.ours.as_ref()?.id, cause)));
            disputed.extend(own);
            done += calls.len();
            progress
                .set(0.6 * done as f64 / (report.their_calls + report.causes[&Cause::OnlyOurs].all.calls) as f64)?;
        }
    }
    disputed.sort_by_key(|&(ms, id, _)| (id, Reverse(ms)));
    disputed.dedup_by_key(|call| call.1);
    disputed.sort_by_key(|&(ms, id, _)| (Reverse(ms), id));
    let (signalling, captured) =
        capture(store, &disputed.iter().map(|&(_, id, cause)| (id, cause)).collect::<Vec<_>>(), &progress).await?;

    let (today, settings) = (crate::now().local(zone).date(), &with_parties(store, &agreement).await?);
    let claimed = claimed.or(report.claim).unwrap_or_default();
    let due_on = due_on
        .or(reconciliation.dispute.and_then(|dispute| dispute.due_on))
        .unwrap_or(today + Days::new(settings.payment_days.into()));
    let summary = Summary {
        report,
        agreement: settings,
        operator: &operator,
        direction,
        month,
        days: &comparison.days,
        timezone: &comparison.timezone,
        reference: reconciliation.invoice.as_ref().and_then(|invoice| invoice["reference"].as_str()),
        claimed,
        written_on: today,
        due_on: Some(due_on),
        files: &comparison.files.iter().map(|file| (&*file.name, &*file.sha256)).collect::<Vec<_>>(),
        evidence: (disputed.len() as u64, captured),
    };
    let pdf = summary.pdf()?;
    let zip = tokio::task::block_in_place(|| {
        zipped([("summary.pdf", &pdf), ("calls.xlsx", &book.finish()?), ("signalling.pcapng", &signalling)])
    })?;
    let (name, author) = (format!("dispute_{operator}_{}_{month}", direction.as_str()), &*job.created_by);
    let mut connection = store.connection().await?;
    let files = [
        store::files::add(&mut connection, &format!("{name}.zip"), &zip, author).await?.id,
        store::files::add(&mut connection, &format!("{name}.pdf"), &pdf, author).await?.id,
    ];
    drop(connection);
    let text = format!("Made the dispute pack, for {} {}. It is due on {due_on}.", spelt(claimed), settings.currency);
    Ok(store.keep_pack(job, (&agreement, month), (claimed, due_on), Happening { author, text, files: &files }).await?)
}
