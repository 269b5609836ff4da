//! Warning of new prices for a month whose dispute is settled, because they could concede the same again.

use billing::Month;
use billing::ledger::StoredAgreement;
use billing::ledger::disputes::repricing_warning;
use serde::de::IgnoredAny;
use store::{Connection, disputes};

use super::Result;

/// A sentence for each of these months in which something was conceded.
pub async fn warnings(
    connection: &mut Connection,
    agreement: &StoredAgreement,
    months: &[Month],
) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for &month in months {
        let stored = disputes::get::<IgnoredAny, IgnoredAny>(connection, agreement.id, month).await?;
        let dispute = stored.and_then(|stored| stored.dispute);
        warnings.extend(repricing_warning(agreement, month, dispute.as_ref()));
    }
    Ok(warnings)
}
