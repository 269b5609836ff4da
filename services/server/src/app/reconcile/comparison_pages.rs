//! A comparison's calls as stored pages: a version byte, and a deflated JSON array.

use std::io::{BufReader, BufWriter};

use anyhow::{Context, Result};
use billing::Month;
use billing::ledger::StoredAgreement;
use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;
use serde::Serialize;
use serde::de::DeserializeOwned;
use store::disputes::ReconciliationId;
use store::disputes::pages::{self, Page};

use super::stored;
use crate::app::App;

const FORMAT_VERSION: u8 = 1;
const ROWS: usize = 200;
/// The list of the rows that do not count. The other lists are named after their cause or pattern.
pub const UNREAD: &str = "unread";

/// `go_on` is called for each page.
pub fn pack(
    pages: &mut Vec<Page>,
    list: &'static str,
    mut rows: impl Iterator<Item = impl Serialize>,
    mut go_on: impl FnMut(usize) -> Result<()>,
) -> Result<()> {
    for number in 0.. {
        let rows: Vec<_> = rows.by_ref().take(ROWS).collect();
        if rows.is_empty() {
            break;
        }
        let mut writer =
            BufWriter::with_capacity(64 << 10, DeflateEncoder::new(vec![FORMAT_VERSION], Compression::fast()));
        serde_json::to_writer(&mut writer, &rows)?;
        pages.push(Page { list, number, data: writer.into_inner().map_err(|error| error.into_error())?.finish()? });
        go_on(rows.len())?;
    }
    Ok(())
}

/// `None` after the last page.
pub async fn read<T: DeserializeOwned>(
    app: &App,
    id: ReconciliationId,
    list: &str,
    number: i32,
) -> Result<Option<Vec<T>>> {
    let Some(data) = pages::get(&mut *app.store.connection().await?, id, list, number).await? else { return Ok(None) };
    let deflated =
        data.strip_prefix(&[FORMAT_VERSION]).context("this comparison is from a later version; upgrade trunkmeter")?;
    Ok(Some(serde_json::from_reader(BufReader::new(DeflateDecoder::new(deflated)))?))
}

/// One page, which is empty beyond the last, and whether another follows.
pub async fn show<T: DeserializeOwned>(
    app: &App,
    agreement: &StoredAgreement,
    month: Month,
    list: &str,
    number: i32,
) -> Result<(Vec<T>, bool)> {
    let Some(found) = stored::get(app, agreement, month).await? else { return Ok((Vec::new(), false)) };
    let has_more = pages::get(&mut *app.store.connection().await?, found.id, list, number + 1).await?.is_some();
    Ok((read(app, found.id, list, number).await?.unwrap_or_default(), has_more))
}
