//! Reconciliation: a partner's invoice, its calls, and the dispute. There is one for each agreement and month.

mod calls;
mod dispute;
mod invoice;
mod view;

use billing::Month;
use billing::ledger::StoredAgreement;
use cdr::Direction;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::App;
use super::problem::ApiResult;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct ReconciliationPath {
    /// The partner's code.
    operator: String,
    /// `outgoing` for their invoice to us, and `incoming` for their objection to ours.
    direction: Direction,
    month: Month,
}

impl ReconciliationPath {
    async fn agreement(&self, app: &App) -> ApiResult<StoredAgreement> {
        Ok(store::ledger::agreements::find(&mut *app.store.connection().await?, &self.operator, self.direction).await?)
    }
}

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(view::reconciliations))
        .routes(routes!(view::reconciliation))
        .routes(routes!(invoice::check_invoice))
        .routes(routes!(calls::compare))
        .routes(routes!(calls::repeat))
        .routes(routes!(calls::cancel))
        .routes(routes!(calls::compared_calls))
        .routes(routes!(calls::unread_rows))
        .routes(routes!(dispute::make_pack))
        .routes(routes!(dispute::change_dispute))
        .routes(routes!(dispute::preview_settlement))
        .routes(routes!(dispute::add_note))
}
