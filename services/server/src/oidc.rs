//! OpenID Connect's code flow with PKCE. The server keeps nothing between its two steps, so any server can take either.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use sha2::{Digest, Sha256};
use tokio::sync::Semaphore;
use ureq::http::{Response, Uri};
use ureq::{Agent, Body};

const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_ANSWER_BYTES: u64 = 1 << 20;
/// Anybody can start a sign-in, and each waits for the provider on a thread.
const MAX_AT_ONCE: usize = 16;

static PERMITS: Semaphore = Semaphore::const_new(MAX_AT_ONCE);

#[derive(clap::Args)]
#[group(id = "oidc")]
#[command(next_help_heading = "OpenID Connect")]
pub struct Args {
    /// Let users sign in through this provider
    #[arg(long, value_name = "URL", env = "TRUNKMETER_OIDC_ISSUER", requires_all = ["oidc_client_id", "public_url"], value_parser = safe_url)]
    oidc_issuer: Option<String>,
    /// The id under which the provider knows this server
    #[arg(long, value_name = "ID", env = "TRUNKMETER_OIDC_CLIENT_ID", requires = "oidc_issuer")]
    oidc_client_id: Option<String>,
    /// A file that holds the client's secret, unless it is a public client
    #[arg(long, value_name = "FILE", env = "TRUNKMETER_OIDC_SECRET_FILE", requires = "oidc_issuer")]
    oidc_secret_file: Option<PathBuf>,
    /// The claim that holds a user's name. Choose one that users cannot change
    #[arg(long, value_name = "CLAIM", env = "TRUNKMETER_OIDC_NAME_CLAIM", default_value = "email")]
    oidc_name_claim: String,
}

fn safe_url(text: &str) -> Result<String> {
    let uri: Uri = text.parse()?;
    let is_local = matches!(uri.host(), Some("localhost" | "127.0.0.1" | "[::1]"));
    ensure!(
        uri.scheme_str() == Some("https") || is_local && uri.scheme_str() == Some("http"),
        "it has to start with https://"
    );
    Ok(text.to_owned())
}

impl Args {
    pub fn provider(self, public_url: Option<&str>) -> Result<Option<Provider>> {
        let (Some(issuer), Some(client_id), Some(url)) = (self.oidc_issuer, self.oidc_client_id, public_url) else {
            return Ok(None);
        };
        let read = |path: PathBuf| {
            std::fs::read_to_string(&path).with_context(|| format!("the secret file {}", path.display()))
        };
        let secret = self.oidc_secret_file.map(read).transpose()?.map(|secret| secret.trim().to_owned());
        let config = Agent::config_builder().http_status_as_error(false).max_redirects(0).proxy(None);
        let agent = config.timeout_global(Some(TIMEOUT)).tls_config(tls_roots::system()).build().into();
        let redirect_uri = format!("{url}/api/v1/session/provider/callback");
        Ok(Some(Provider(Arc::new(Settings {
            agent,
            issuer,
            client_id,
            secret,
            name_claim: self.oidc_name_claim,
            redirect_uri,
        }))))
    }
}

/// A secret that only one browser has. The state, the nonce and PKCE's verifier are derived from it.
pub struct Attempt(pub String);

fn digest(text: &str) -> String {
    URL_SAFE_NO_PAD.encode(Sha256::digest(text))
}

impl Attempt {
    fn derive(&self, purpose: &str) -> String {
        digest(&format!("{purpose} {}", self.0))
    }

    pub fn state(&self) -> String {
        self.derive("state")
    }
}

pub struct Person {
    /// With the issuer. It never changes.
    pub subject: String,
    pub name: Option<String>,
}

#[derive(Deserialize)]
struct Discovery {
    issuer: String,
    authorization_endpoint: String,
    token_endpoint: String,
    userinfo_endpoint: Option<String>,
    jwks_uri: String,
}

#[derive(Deserialize)]
struct Tokens {
    id_token: String,
    access_token: String,
}

struct Settings {
    agent: Agent,
    issuer: String,
    client_id: String,
    secret: Option<String>,
    name_claim: String,
    redirect_uri: String,
}

fn json<T: DeserializeOwned>(url: &str, response: Result<Response<Body>, ureq::Error>) -> Result<T> {
    let read = || {
        let mut response = response?;
        let body = response.body_mut().with_config().limit(MAX_ANSWER_BYTES).read_to_vec()?;
        if !response.status().is_success() {
            bail!(
                "it answers {}, {}",
                response.status(),
                serde_json::from_slice::<Value>(&body).unwrap_or_default()["error"]
            );
        }
        // The parser's message may quote a token.
        serde_json::from_slice(&body).map_err(|_| anyhow!("its answer is not as OpenID Connect has it"))
    };
    read().with_context(|| url.to_owned())
}

impl Settings {
    fn discover(&self) -> Result<Discovery> {
        let url = format!("{}/.well-known/openid-configuration", self.issuer.trim_end_matches('/'));
        let found: Discovery = json(&url, self.agent.get(&url).call())?;
        let is_same = found.issuer.trim_end_matches('/') == self.issuer.trim_end_matches('/');
        ensure!(is_same, "the provider calls itself {}; give that as --oidc-issuer", found.issuer);
        for url in [&found.authorization_endpoint, &found.token_endpoint, &found.jwks_uri]
            .into_iter()
            .chain(&found.userinfo_endpoint)
        {
            safe_url(url).with_context(|| format!("the provider's address {url}"))?;
        }
        Ok(found)
    }

    fn sign_in_page(&self, attempt: &Attempt) -> Result<String> {
        let page = self.discover()?.authorization_endpoint;
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs([
                ("response_type", "code"),
                ("scope", "openid email profile"),
                ("client_id", &self.client_id),
                ("redirect_uri", &self.redirect_uri),
                ("state", &attempt.state()),
                ("nonce", &attempt.derive("nonce")),
                ("code_challenge", &digest(&attempt.derive("verifier"))),
                ("code_challenge_method", "S256"),
            ])
            .finish();
        Ok(format!("{page}{}{query}", if page.contains('?') { '&' } else { '?' }))
    }

    fn redeem(&self, found: &Discovery, attempt: &Attempt, code: &str) -> Result<Tokens> {
        let mut request = self.agent.post(&found.token_endpoint);
        let verifier = attempt.derive("verifier");
        let mut form = vec![
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", &self.redirect_uri),
            ("code_verifier", &verifier),
        ];
        match &self.secret {
            Some(secret) => {
                // RFC 6749 §2.3.1.
                let pair = [&self.client_id, secret]
                    .map(|text| form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>());
                request = request.header("authorization", format!("Basic {}", STANDARD.encode(pair.join(":"))));
            }
            None => form.push(("client_id", &self.client_id)),
        }
        json(&found.token_endpoint, request.send_form(form))
    }

    /// OpenID Connect Core §3.1.3.7.
    fn claims(&self, found: &Discovery, attempt: &Attempt, id_token: &str) -> Result<Value> {
        let header = jsonwebtoken::decode_header(id_token)?;
        let is_shared_key = matches!(header.alg, Algorithm::HS256 | Algorithm::HS384 | Algorithm::HS512);
        ensure!(!is_shared_key, "it is signed with a shared key; have the provider use RS256");
        let mut rules = Validation::new(header.alg);
        rules.set_issuer(&[&found.issuer]);
        rules.set_audience(&[&self.client_id]);
        rules.set_required_spec_claims(&["iss", "sub", "aud", "exp"]);
        let published: Value = json(&found.jwks_uri, self.agent.get(&found.jwks_uri).call())?;
        let keys = published["keys"].as_array().into_iter().flatten().filter_map(|key| Jwk::deserialize(key).ok());
        let keys = keys.filter(|key| header.kid.is_none() || key.common.key_id == header.kid);
        let results = keys.map(|key| jsonwebtoken::decode::<Value>(id_token, &DecodingKey::from_jwk(&key)?, &rules));
        let claims = results.reduce(Result::or).context("the provider does not publish its key")??.claims;
        ensure!(claims["nonce"] == attempt.derive("nonce"), "it was made for another sign-in");
        ensure!(claims["azp"].as_str().is_none_or(|party| party == self.client_id), "it was made for another client");
        Ok(claims)
    }

    fn person(&self, attempt: &Attempt, code: &str) -> Result<Person> {
        let found = self.discover()?;
        let tokens = self.redeem(&found, attempt, code)?;
        let mut claims = self.claims(&found, attempt, &tokens.id_token).context("the ID token")?;
        let subject = format!("{} {}", found.issuer, claims["sub"].as_str().context("the ID token names nobody")?);
        if let Some(url) = found.userinfo_endpoint.as_ref().filter(|_| claims[&self.name_claim].is_null()) {
            let more: Value = json(
                url,
                self.agent.get(url).header("authorization", format!("Bearer {}", tokens.access_token)).call(),
            )?;
            ensure!(more["sub"] == claims["sub"], "{url} describes somebody else");
            claims = more;
        }
        let is_unproven =
            self.name_claim == "email" && (claims["email_verified"] == false || claims["email_verified"] == "false");
        Ok(Person { subject, name: claims[&self.name_claim].as_str().filter(|_| !is_unproven).map(str::to_owned) })
    }
}

#[derive(Clone)]
pub struct Provider(Arc<Settings>);

impl Provider {
    async fn ask<T: Send + 'static>(self, work: impl FnOnce(&Settings) -> Result<T> + Send + 'static) -> Result<T> {
        let permit =
            PERMITS.try_acquire().map_err(|_| anyhow!("{MAX_AT_ONCE} sign-ins wait for the provider already"))?;
        tokio::task::spawn_blocking(move || (work(&self.0), permit).0).await?
    }

    pub async fn sign_in_page(self, attempt: Attempt) -> Result<String> {
        self.ask(move |settings| settings.sign_in_page(&attempt)).await
    }

    pub async fn person(self, attempt: Attempt, code: String) -> Result<Person> {
        self.ask(move |settings| settings.person(&attempt, &code)).await
    }
}
