//! One request to the server.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use cdr::text::printable;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use ureq::Agent;
use ureq::http::StatusCode;

use crate::settings::secret;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const REQUEST_TIMEOUT: Duration = Duration::from_secs(60);

#[derive(Deserialize)]
pub struct Stored {
    pub stored: u64,
    pub duplicates: u64,
}

pub enum Failure {
    /// Trying again may help.
    Away(String),
    /// The address or the token is wrong.
    Misconfigured(String),
    /// Something in this batch is wrong.
    Refused(String),
}

#[derive(Clone)]
pub struct Client {
    agent: Agent,
    pub server: String,
    token_file: PathBuf,
}

impl Client {
    pub fn new(server: &str, token_file: &Path, ca_file: Option<&Path>) -> Result<Self> {
        secret("token", token_file)?;
        let is_https = server.starts_with("https:");
        anyhow::ensure!(is_https || ca_file.is_none(), "--ca-file is for a server whose URL starts with https://");
        let trusted = match ca_file {
            Some(file) => tls_roots::only(file)?,
            None if is_https => tls_roots::system(),
            None => Default::default(),
        };
        let config =
            Agent::config_builder().http_status_as_error(false).max_redirects(0).proxy(None).tls_config(trusted);
        let agent = config.timeout_connect(Some(CONNECT_TIMEOUT)).timeout_global(Some(REQUEST_TIMEOUT)).build().into();
        Ok(Self { agent, server: server.to_owned(), token_file: token_file.to_owned() })
    }

    pub fn send(&self, batch: &[u8]) -> Result<Stored, Failure> {
        self.ask("events", Some(batch))?.ok_or_else(|| self.stranger(StatusCode::NOT_FOUND))
    }

    /// The site file in force, if the server has one.
    pub fn site_file(&self) -> Result<Option<String>, Failure> {
        #[derive(Deserialize)]
        struct File {
            text: String,
        }
        Ok(self.ask::<File>("site/file", None)?.map(|file| file.text))
    }

    fn stranger(&self, status: StatusCode) -> Failure {
        Failure::Misconfigured(format!(
            "{} answers {status}, but not as a trunkmeter server; check --server",
            self.server
        ))
    }

    /// A POST if there is a batch. `None` stands for 404.
    fn ask<T: DeserializeOwned>(&self, route: &str, batch: Option<&[u8]>) -> Result<Option<T>, Failure> {
        #[derive(Deserialize)]
        struct Problem {
            detail: String,
        }
        let server = &self.server;
        // Read each time, so that a token can be replaced without a restart.
        let token = secret("token", &self.token_file).map_err(|error| Failure::Misconfigured(format!("{error:#}")))?;
        let url = format!("{server}/api/v1/{route}");
        let bearer = format!("Bearer {token}");
        let response = match batch {
            Some(batch) => {
                self.agent.post(url).header("Authorization", bearer).content_type("application/x-ndjson").send(batch)
            }
            None => self.agent.get(url).header("Authorization", bearer).call(),
        };
        let away = |error: ureq::Error| match error.to_string() {
            why if why.contains("certificate") => Failure::Misconfigured(format!(
                "{server} is not trusted ({why}); give its authority as --ca-file, and its certificate's name in --server"
            )),
            why => Failure::Away(format!("{server} cannot be reached: {why}")),
        };
        let mut response = response.map_err(away)?;
        let body = response.body_mut().read_to_vec().map_err(away)?;
        let status = response.status();
        let detail = || {
            serde_json::from_slice(&body)
                .map_or_else(|_| status.to_string(), |problem: Problem| printable(&problem.detail))
        };
        Err(match status.as_u16() {
            200 => return serde_json::from_slice(&body).map(Some).map_err(|_| self.stranger(status)),
            404 => return Ok(None),
            401 | 403 => Failure::Misconfigured(format!(
                "{server} does not take the token in {} ({status}); make one with: trunkmeter token create --role probe",
                self.token_file.display()
            )),
            413 | 422 => Failure::Refused(detail()),
            408 | 429 | 500.. => Failure::Away(format!("{server} is not ready: {}", detail())),
            _ => self.stranger(status),
        })
    }
}
