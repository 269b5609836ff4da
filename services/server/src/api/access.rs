//! Who may call which route. The rules are read from the OpenAPI document, so the two cannot differ,
//! and a route that states no rule is closed to everybody.

use std::collections::HashMap;
use std::sync::Arc;

use axum::extract::{MatchedPath, Query, Request, State};
use axum::http::header::{ALLOW, AUTHORIZATION, COOKIE};
use axum::http::{HeaderMap, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use cdr::text::quoted;
use serde_json::Value;
use store::access::{Principal, Role, SecretHash};
use store::audit::LogKind;

use super::App;
use super::client::client_of;
use super::logging::{self, Action};
use super::problem::{ApiResult, Problem};
use crate::app::audit;
use crate::secrets::hash_of;

pub const COOKIE_NAME: &str = "trunkmeter_session";
/// Another site's page cannot make a browser send this header, so a request that has it is not forged.
pub const OWN_PAGE: &str = "x-requested-with";

#[derive(Debug, PartialEq)]
pub enum Access {
    Open,
    Roles(Vec<Role>),
}

impl Access {
    pub fn of(operation: &Value) -> Self {
        match &operation["security"][0] {
            Value::Object(schemes) if schemes.is_empty() => Self::Open,
            requirement => {
                Self::Roles(list(&requirement["token"]).filter_map(|role| Role::from_word(role.as_str()?)).collect())
            }
        }
    }
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

struct Rule {
    method: String,
    summary: String,
    access: Access,
    parameters: Vec<String>,
}

pub struct Guard {
    by_path: HashMap<String, Vec<Rule>>,
    app: App,
}

impl Guard {
    pub fn new(document: &Value, app: App) -> Self {
        let rule = |(method, operation): (&String, &Value)| {
            let in_query = list(&operation["parameters"]).filter(|parameter| parameter["in"] == "query");
            let parameters = in_query.filter_map(|parameter| parameter["name"].as_str().map(str::to_owned)).collect();
            let summary = operation["summary"].as_str().unwrap_or_default().trim_end_matches('.').to_owned();
            Rule { method: method.to_uppercase(), summary, access: Access::of(operation), parameters }
        };
        let paths = document["paths"].as_object().into_iter().flatten();
        Self {
            by_path: paths
                .map(|(path, item)| (path.clone(), item.as_object().into_iter().flatten().map(rule).collect()))
                .collect(),
            app,
        }
    }

    async fn identify(&self, method: &Method, headers: &HeaderMap) -> ApiResult<Principal> {
        let unknown = |detail: &str| Problem::new(StatusCode::UNAUTHORIZED, detail);
        let header = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        if let Some((_, token)) = header.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")) {
            let holder =
                store::access::holder_of_token(&mut *self.app.store.connection().await?, &hash_of(token.trim()))
                    .await?;
            return holder.ok_or_else(|| {
                unknown("this token is not known, has expired or is revoked; make one with: trunkmeter token create")
            });
        }
        let session =
            session_of(headers).ok_or_else(|| unknown("sign in, or send the header Authorization: Bearer TOKEN"))?;
        let holder = store::access::holder_of_session(&mut *self.app.store.connection().await?, &session).await?;
        let holder = holder.ok_or_else(|| unknown("your sign-in has ended; sign in again"))?;
        if !method.is_safe() && !headers.contains_key(OWN_PAGE) {
            return Err(Problem::new(
                StatusCode::FORBIDDEN,
                "a change made with a browser's sign-in needs the header X-Requested-With",
            ));
        }
        Ok(holder)
    }
}

pub fn cookie_of<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let mut cookies = headers.get_all(COOKIE).iter().flat_map(|header| header.as_bytes().split(|&byte| byte == b';'));
    cookies.find_map(|cookie| str::from_utf8(cookie).ok()?.trim().strip_prefix(name)?.strip_prefix('='))
}

pub fn session_of(headers: &HeaderMap) -> Option<SecretHash> {
    cookie_of(headers, COOKIE_NAME).map(hash_of)
}

pub async fn admit(
    State(guard): State<Arc<Guard>>,
    path: MatchedPath,
    mut request: Request,
    next: Next,
) -> ApiResult<Response> {
    let rules = guard.by_path.get(path.as_str()).map_or(&[][..], Vec::as_slice);
    let method = if request.method() == Method::HEAD { "GET" } else { request.method().as_str() };
    let Some(rule) = rules.iter().find(|rule| rule.method == method) else {
        let allowed = rules.iter().map(|rule| &*rule.method).collect::<Vec<_>>().join(", ");
        let problem = Problem::new(StatusCode::METHOD_NOT_ALLOWED, format!("this route takes {allowed}"));
        return Ok(([(ALLOW, allowed)], problem).into_response());
    };
    let Access::Roles(roles) = &rule.access else { return Ok(next.run(request).await) };
    let principal = guard.identify(request.method(), request.headers()).await?;
    if !roles.contains(&principal.role) {
        let (head, _) = request.into_parts();
        let kind = if head.method.is_safe() { LogKind::Search } else { LogKind::Change };
        let actor = client_of(&head, &guard.app.deployment).actor(&principal.name, Some(principal.role));
        let entry = actor.does(kind, &rule.summary, &logging::subject(&head.uri));
        audit::log(&guard.app.store, &entry.refused()).await?;
        let own = principal.role.as_str();
        let needed = roles.iter().map(|role| role.as_str()).collect::<Vec<_>>().join(" or ");
        return Err(Problem::new(
            StatusCode::FORBIDDEN,
            format!("the role {own} may not do this; it takes the role {needed}"),
        ));
    }
    // A misspelt filter would otherwise export every record.
    let Query(query) = Query::<Vec<(String, String)>>::try_from_uri(request.uri()).map_err(Problem::bad_request)?;
    if let Some((unknown, _)) = query.iter().find(|(name, _)| !rule.parameters.contains(name)) {
        let known = if rule.parameters.is_empty() { "none".to_owned() } else { rule.parameters.join(", ") };
        return Err(Problem::bad_request(format!(
            "there is no parameter {}; this route has: {known}",
            quoted(unknown)
        )));
    }
    request.extensions_mut().insert(principal);
    request.extensions_mut().insert(Action(rule.summary.clone()));
    Ok(next.run(request).await)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_route_is_closed_unless_it_says_otherwise() {
        assert_eq!(Access::of(&json!({})), Access::Roles(vec![]));
        assert_eq!(Access::of(&json!({ "security": [] })), Access::Roles(vec![]));
        assert_eq!(Access::of(&json!({ "security": [{ "token": ["noc", "typo"] }] })), Access::Roles(vec![Role::Noc]));
        assert_eq!(Access::of(&json!({ "security": [{}] })), Access::Open);
    }
}
