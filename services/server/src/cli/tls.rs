//! Serving HTTPS.

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, anyhow, ensure};
use axum::serve::Listener;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ServerConfig, crypto};
use tokio_rustls::server::TlsStream;

const HANDSHAKE_TIME: Duration = Duration::from_secs(10);
/// Further clients wait in the kernel's queue.
const MAX_HANDSHAKES: usize = 512;

/// A certificate chain and its key. They are read again when their files change, so a renewal needs no restart.
pub struct Identity {
    files: [PathBuf; 2],
    read_at: [Option<SystemTime>; 2],
    acceptor: TlsAcceptor,
}

fn changed_at(files: &[PathBuf; 2]) -> [Option<SystemTime>; 2] {
    files.each_ref().map(|file| file.metadata().and_then(|about| about.modified()).ok())
}

fn acceptor([chain_file, key_file]: &[PathBuf; 2]) -> Result<TlsAcceptor> {
    let chain_name = format!("the certificate {}", chain_file.display());
    let key_name = format!("the key {}", key_file.display());
    let chain = CertificateDer::pem_file_iter(chain_file)
        .and_then(Iterator::collect::<Result<Vec<_>, _>>)
        .context(chain_name.clone())?;
    ensure!(!chain.is_empty(), "{chain_name}: it holds none in PEM");
    // The parser's own message may quote the key.
    let key = PrivateKeyDer::from_pem_slice(&std::fs::read(key_file).context(key_name.clone())?);
    let key = key.map_err(|_| anyhow!("{key_name}: it holds none in PEM, or one with a passphrase"))?;
    let config = ServerConfig::builder_with_provider(crypto::aws_lc_rs::default_provider().into())
        .with_safe_default_protocol_versions()?;
    let config = config
        .with_no_client_auth()
        .with_single_cert(chain, key)
        .context(format!("{key_name} does not fit {chain_name}"))?;
    Ok(Arc::new(config).into())
}

impl Identity {
    pub fn read(chain: PathBuf, key: PathBuf) -> Result<Self> {
        let files = [chain, key];
        Ok(Self { read_at: changed_at(&files), acceptor: acceptor(&files)?, files })
    }

    fn current(&mut self) -> TlsAcceptor {
        let now = changed_at(&self.files);
        if std::mem::replace(&mut self.read_at, now) != now {
            match acceptor(&self.files) {
                Ok(acceptor) => self.acceptor = acceptor,
                Err(error) => tracing::warn!("The former certificate stays in use: {error:#}"),
            }
        }
        self.acceptor.clone()
    }
}

pub struct TlsListener {
    plain: TcpListener,
    identity: Identity,
    /// The handshakes run side by side, so that a silent client holds nobody up.
    handshakes: JoinSet<Option<(TlsStream<TcpStream>, SocketAddr)>>,
}

impl TlsListener {
    pub fn new(plain: TcpListener, identity: Identity) -> Self {
        Self { plain, identity, handshakes: JoinSet::new() }
    }
}

impl Listener for TlsListener {
    type Io = TlsStream<TcpStream>;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Self::Io, SocketAddr) {
        loop {
            tokio::select! {
                (stream, peer) = Listener::accept(&mut self.plain), if self.handshakes.len() < MAX_HANDSHAKES => {
                    let _ = stream.set_nodelay(true);
                    let handshake = tokio::time::timeout(HANDSHAKE_TIME, self.identity.current().accept(stream));
                    self.handshakes.spawn(async move { Some((handshake.await.ok()?.ok()?, peer)) });
                }
                Some(ended) = self.handshakes.join_next() => {
                    if let Ok(Some(connection)) = ended {
                        return connection;
                    }
                }
            }
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.plain.local_addr()
    }
}
