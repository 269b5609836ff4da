//! Giving up the right to capture, once capture is open. Packets come from strangers.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{Context, Result};
use nix::unistd::{self, Gid, Uid, User};
use rustix::thread::{self, CapabilitySet, CapabilitySets};

use crate::output::note;

/// Whom root becomes.
pub struct Account {
    user: Uid,
    group: Gid,
}

impl Account {
    fn of(user: &User) -> Self {
        Self { user: user.uid, group: user.gid }
    }

    /// The named user, else the owner of the first of these files. Without any, it needs to be nobody in particular.
    pub fn choose<'a>(name: Option<&str>, mut files: impl Iterator<Item = &'a Path>) -> Result<Option<Self>> {
        if let Some(name) = name {
            let user = User::from_name(name)?.with_context(|| format!("--user: there is no user {name:?}"))?;
            return Ok(Some(Self::of(&user)));
        } else if !Uid::effective().is_root() {
            return Ok(None);
        }
        let Some(first) = files.next() else { return Ok(User::from_name("nobody")?.as_ref().map(Self::of)) };
        let owner = std::iter::once(first).chain(files).find_map(|file| file.metadata().ok());
        Ok(owner.map(|about| Self { user: about.uid().into(), group: about.gid().into() }))
    }

    fn assume(&self) -> nix::Result<()> {
        unistd::setgroups(&[self.group])?;
        unistd::setresgid(self.group, self.group, self.group)?;
        unistd::setresuid(self.user, self.user, self.user)
    }
}

/// Capabilities belong to a thread, so this comes before any other is started.
pub fn drop(account: Option<Account>) -> Result<()> {
    if let Some(account) = account.filter(|account| account.user != Uid::effective()) {
        account.assume().with_context(|| format!("cannot become user {}; only root can", account.user))?;
    }
    let none = CapabilitySet::empty();
    thread::set_capabilities(None, CapabilitySets { effective: none, permitted: none, inheritable: none })
        .and_then(|()| thread::set_no_new_privs(true))
        .context("cannot give up the right to capture")?;
    if Uid::effective().is_root() {
        note(
            "warning: going on as root, though without its capabilities. Give --user, with a user who owns the token file and the spool.",
        );
    }
    Ok(())
}
