//! `trunkmeter token` and `trunkmeter user`

use std::io::{self, IsTerminal};

use anyhow::{Context, Result, anyhow, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use store::accounts::Role;

use crate::database::Location;
use crate::secrets;

#[derive(clap::Subcommand)]
pub enum TokenCommand {
    /// Make a token and print it. Only its hash is kept, so it cannot be shown again
    Create {
        /// What the token may do
        #[arg(long, value_parser = roles(&Role::NAMES))]
        role: Role,
        /// What the token is for
        #[arg(long, value_parser = secrets::checked_name)]
        name: Option<String>,
        #[command(flatten)]
        location: Location,
    },
}

#[derive(clap::Subcommand)]
pub enum UserCommand {
    /// Add a user. The password is read from standard input
    Create {
        /// The name to sign in with
        #[arg(long, value_parser = secrets::checked_name)]
        name: String,
        /// What the user may do
        #[arg(long, value_parser = roles(&Role::NAMES[..Role::Probe as usize]))]
        role: Role,
        #[command(flatten)]
        location: Location,
    },
}

fn roles(names: &[&'static str]) -> impl TypedValueParser<Value = Role> {
    PossibleValuesParser::new(names).try_map(|name| Role::named(&name).ok_or("unknown role"))
}

pub async fn token(TokenCommand::Create { role, name, location }: TokenCommand) -> Result<()> {
    let (database, (token, hash)) = (location.visit().await?, secrets::new_secret("tm_")?);
    database.store.create_token(&hash, &name.unwrap_or_else(|| format!("{} token", role.as_str())), role).await?;
    crate::print(&token)
}

pub async fn user(UserCommand::Create { name, role, location }: UserCommand) -> Result<()> {
    ensure!(
        !io::stdin().is_terminal(),
        "pipe the password in, so that it is not shown: read -rs PASSWORD; echo \"$PASSWORD\" | trunkmeter user create …"
    );
    let password = io::stdin().lines().next().transpose().context("cannot read the password")?.unwrap_or_default();
    secrets::check_password(&password).map_err(|problem| anyhow!(problem))?;
    let (database, hash) = (location.visit().await?, secrets::hash_password(password).await?);
    let created = database.store.create_user(&name, role, Some(&hash)).await?;
    ensure!(created.is_some(), "there is a user {name:?} already; choose another name");
    crate::print(&format!("{name} can now sign in, with the role {}.", role.as_str()))
}
