//! S3-compatible storage, by the environment variables that the AWS tools use.

use std::fs::File;
use std::io::{self, Seek};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use rusty_s3::{Credentials, S3Action, UrlStyle};
use ureq::Body;
use ureq::http::{Response, StatusCode};

const CONNECT_TIME: Duration = Duration::from_secs(10);
/// For one file, which has up to about 1 GiB.
const TRANSFER_TIME: Duration = Duration::from_secs(3600);
const TRIES: u32 = 4;

pub struct Bucket {
    bucket: rusty_s3::Bucket,
    /// Empty, or with a `/` at its end.
    prefix: String,
    credentials: Credentials,
    agent: ureq::Agent,
}

fn setting(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|text| !text.is_empty())
}

/// Tries again after a failure of the network or of the storage, but not after a refusal.
fn with_retries(mut ask: impl FnMut() -> Result<Response<Body>>) -> Result<Response<Body>> {
    for pause in 0..TRIES - 1 {
        match ask() {
            Ok(response) if !response.status().is_server_error() => return Ok(response),
            _ => std::thread::sleep(Duration::from_millis(500 << pause)),
        }
    }
    ask().context("the storage cannot be reached; check AWS_ENDPOINT_URL")
}

fn accepted(mut response: Response<Body>) -> Result<Body> {
    if response.status().is_success() {
        return Ok(response.into_body());
    }
    let text = response.body_mut().with_config().limit(64 << 10).read_to_string().unwrap_or_default();
    let code = text.split_once("<Code>").and_then(|(_, rest)| rest.split_once('<')).map_or("", |(code, _)| code);
    bail!(
        "the storage answers {} {}; check the bucket, the keys and AWS_REGION",
        response.status(),
        cdr::text::quoted(code)
    )
}

impl Bucket {
    /// `path` is like `BUCKET/PREFIX`.
    pub fn at(path: &str) -> Result<Self> {
        let (name, prefix) = path.split_once('/').unwrap_or((path, ""));
        ensure!(!name.is_empty(), "name the bucket, like s3://BUCKET/PREFIX");
        let (key, secret) = setting("AWS_ACCESS_KEY_ID")
            .zip(setting("AWS_SECRET_ACCESS_KEY"))
            .context("set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")?;
        let credentials = match setting("AWS_SESSION_TOKEN") {
            Some(token) => Credentials::new_with_token(key, secret, token),
            None => Credentials::new(key, secret),
        };
        let (endpoint, style, region) = match (setting("AWS_ENDPOINT_URL"), setting("AWS_REGION")) {
            (Some(endpoint), region) => (endpoint, UrlStyle::Path, region.unwrap_or("us-east-1".to_owned())),
            (None, Some(region)) => (format!("https://s3.{region}.amazonaws.com"), UrlStyle::VirtualHost, region),
            (None, None) => bail!("set AWS_ENDPOINT_URL to the storage's address, or AWS_REGION for Amazon's"),
        };
        let bucket =
            endpoint.parse().ok().and_then(|url| rusty_s3::Bucket::new(url, style, name.to_owned(), region).ok());
        let bucket = bucket.ok_or_else(|| anyhow!("AWS_ENDPOINT_URL is not like https://storage.example.net"))?;
        let config = ureq::Agent::config_builder().http_status_as_error(false).max_redirects(0).proxy(None);
        let config = config.tls_config(tls_roots::system()).timeout_connect(Some(CONNECT_TIME));
        let prefix = prefix.split('/').filter(|part| !part.is_empty()).map(|part| format!("{part}/")).collect();
        Ok(Self { bucket, prefix, credentials, agent: config.timeout_global(Some(TRANSFER_TIME)).build().into() })
    }

    pub fn location(&self) -> String {
        format!("s3://{}/{}", self.bucket.name(), self.prefix)
    }

    pub fn put(&self, key: &str, mut content: &File) -> Result<()> {
        let key = format!("{}{key}", self.prefix);
        let url = self.bucket.put_object(Some(&self.credentials), &key).sign(TRANSFER_TIME);
        let ask = || {
            content.rewind()?;
            Ok(self.agent.put(url.as_str()).send(content)?)
        };
        accepted(with_retries(ask)?).map(drop)
    }

    /// A copy in the temporary folder.
    pub fn get(&self, key: &str) -> Result<Option<File>> {
        let key = format!("{}{key}", self.prefix);
        let url = self.bucket.get_object(Some(&self.credentials), &key).sign(TRANSFER_TIME);
        let response = with_retries(|| Ok(self.agent.get(url.as_str()).call()?))?;
        if response.status() == StatusCode::NOT_FOUND {
            return Ok(None);
        }
        let mut copy = tempfile::tempfile()?;
        io::copy(&mut accepted(response)?.into_reader(), &mut copy)?;
        copy.rewind()?;
        Ok(Some(copy))
    }

    pub fn delete(&self, key: &str) -> Result<()> {
        let key = format!("{}{key}", self.prefix);
        let url = self.bucket.delete_object(Some(&self.credentials), &key).sign(TRANSFER_TIME);
        accepted(with_retries(|| Ok(self.agent.delete(url.as_str()).call()?))?).map(drop)
    }
}
