//! Which certificates an HTTPS client believes.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use ureq::tls::{Certificate, PemItem, RootCerts, TlsConfig, parse_pem};

/// The authorities that this machine trusts, or Mozilla's where it names none.
pub fn system() -> TlsConfig {
    let found = rustls_native_certs::load_native_certs().certs;
    let roots: Vec<Certificate<'static>> = found.iter().map(|der| Certificate::from_der(der).to_owned()).collect();
    TlsConfig::builder().root_certs(if roots.is_empty() { RootCerts::WebPki } else { roots.into() }).build()
}

/// Only the authorities in this PEM file.
pub fn only(ca_file: &Path) -> Result<TlsConfig> {
    let name = || format!("the CA file {}", ca_file.display());
    let (pem, mut roots) = (std::fs::read(ca_file).with_context(name)?, Vec::new());
    for item in parse_pem(&pem) {
        if let PemItem::Certificate(certificate) = item.with_context(name)? {
            roots.push(certificate);
        }
    }
    ensure!(!roots.is_empty(), "{} holds no certificate; give the authority's, in PEM", name());
    Ok(TlsConfig::builder().root_certs(roots.into()).build())
}
