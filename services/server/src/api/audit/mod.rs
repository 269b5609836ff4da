//! What an auditor asks for.

mod archives;
mod completeness;
mod log;
mod seals;

use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{App, export};

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(export::exports))
        .routes(routes!(export::manifest))
        .routes(routes!(seals::seals))
        .routes(routes!(seals::seal))
        .routes(routes!(seals::verify_seal))
        .routes(routes!(seals::export_sealed))
        .routes(routes!(archives::archives))
        .routes(routes!(completeness::completeness))
        .routes(routes!(completeness::completeness_file))
        .routes(routes!(log::log))
        .routes(routes!(log::verify_log))
}
