//! `trunkmeter token` and `trunkmeter user`

use std::io::{self, IsTerminal};

use anyhow::{Context, Result, anyhow, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::json;
use store::access::Role;
use store::audit::Actor;

use crate::app::{App, add_user, audit, create_token, reset_password};
use crate::cli::database::Location;
use crate::secrets;

#[derive(clap::Subcommand)]
pub enum TokenCommand {
    /// Make a token and print it. Only its hash is kept, so it cannot be shown again
    Create {
        /// What the token may do
        #[arg(long, value_parser = roles(Role::ALL))]
        role: Role,
        /// What the token is for
        #[arg(long, value_parser = secrets::checked_name)]
        name: Option<String>,
        /// Let it stop working after this many days [default: never]
        #[arg(long, value_name = "DAYS")]
        expires_in_days: Option<u16>,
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
        #[arg(long, value_parser = roles(Role::OF_USERS))]
        role: Role,
        #[command(flatten)]
        location: Location,
    },
    /// Give a user a new, random password and print it. It also enables a disabled user
    ResetPassword {
        /// The user's name
        #[arg(long)]
        name: String,
        #[command(flatten)]
        location: Location,
    },
}

fn roles(roles: &[Role]) -> impl TypedValueParser<Value = Role> {
    PossibleValuesParser::new(roles.iter().map(|role| role.as_str()))
        .try_map(|name| Role::from_word(&name).ok_or("unknown role"))
}

/// Whoever runs this command, for the audit log.
pub fn operator() -> Actor {
    let id = nix::unistd::getuid();
    let login = nix::unistd::User::from_uid(id).ok().flatten().map_or_else(|| id.to_string(), |user| user.name);
    let through = std::env::var("SUDO_USER").map(|caller| format!("{caller} as ")).unwrap_or_default();
    Actor::named(&format!("{through}{login} (command line)"))
}

pub async fn token(TokenCommand::Create { role, name, expires_in_days, location }: TokenCommand) -> Result<()> {
    let name = name.unwrap_or_else(|| format!("{} token", role.as_str()));
    let request = create_token::Request::new(&name, role, expires_in_days)?;
    let database = location.visit().await?;
    let (token, secret) = create_token::run(&database.store, request).await?;
    let after = json!({ "name": name, "role": role, "expires_at": token.expires_at });
    audit::log(&database.store, &operator().makes("Make a token", &format!("tokens/{}", token.id), after)).await?;
    crate::cli::print(&secret)
}

pub async fn user(command: UserCommand) -> Result<()> {
    match command {
        UserCommand::Create { name, role, location } => create_user(&name, role, &location).await,
        UserCommand::ResetPassword { name, location } => reset(name.trim(), &location).await,
    }
}

async fn create_user(name: &str, role: Role, location: &Location) -> Result<()> {
    ensure!(
        !io::stdin().is_terminal(),
        "pipe the password in, so that it is not shown: read -rs PASSWORD; echo \"$PASSWORD\" | trunkmeter user create …"
    );
    let password = io::stdin().lines().next().transpose().context("cannot read the password")?.unwrap_or_default();
    secrets::check_password(&password).map_err(|problem| anyhow!(problem))?;
    let database = location.visit().await?;
    let user = add_user::run(&App::new(database.store.clone()), name, role, Some(password)).await?;
    let after = json!({ "name": name, "role": role });
    audit::log(&database.store, &operator().makes("Add a user", &format!("users/{}", user.id), after)).await?;
    crate::cli::print(&format!("{name} can now sign in, with the role {}.", role.as_str()))
}

async fn reset(name: &str, location: &Location) -> Result<()> {
    let database = location.existing().await?;
    let (user, password) = reset_password::run(&database.store, name, &operator()).await?;
    crate::cli::note(format_args!("{} can sign in with this password, and should then change it:", user.name));
    crate::cli::print(&password)
}
