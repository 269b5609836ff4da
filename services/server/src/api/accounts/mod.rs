//! Signing in, and what an admin decides about access and about keeping data.

mod privacy;
mod provider;
mod session;
mod tokens;
mod users;

use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::App;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(session::current, session::sign_in, session::sign_out))
        .routes(routes!(session::sign_in_by_link))
        .routes(routes!(session::change_password))
        .routes(routes!(session::setup_state, session::set_up))
        .routes(routes!(provider::go_to_provider))
        .routes(routes!(provider::return_from_provider))
        .routes(routes!(users::users, users::add_user))
        .routes(routes!(users::change_user))
        .routes(routes!(tokens::tokens, tokens::create_token))
        .routes(routes!(tokens::revoke_token))
        .routes(routes!(privacy::masks, privacy::set_masks))
        .routes(routes!(privacy::retention, privacy::set_retention))
        .routes(routes!(privacy::preview_retention))
}
