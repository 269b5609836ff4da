//! `trunkmeter token` and `trunkmeter user`

use std::io::{self, IsTerminal};

use anyhow::{Context, Result, anyhow, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::json;
use store::access::{Role, SignIn, UserChange};
use store::audit::Actor;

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
    let expires_at = expires_in_days.map(secrets::expiry).transpose().map_err(|problem| anyhow!(problem))?;
    let (database, (token, hash)) = (location.visit().await?, secrets::new_secret(secrets::TOKEN_PREFIX)?);
    let name = name.unwrap_or_else(|| format!("{} token", role.as_str()));
    let made = database.store.create_token(&hash, &name, role, expires_at).await?;
    let after = json!({ "name": name, "role": role, "expires_at": made.expires_at });
    crate::app::audit::log(&database.store, &operator().makes("Make a token", &format!("tokens/{}", made.id), after))
        .await?;
    crate::cli::print(&token)
}

pub async fn user(command: UserCommand) -> Result<()> {
    match command {
        UserCommand::Create { name, role, location } => create_user(&name, role, &location).await,
        UserCommand::ResetPassword { name, location } => reset_password(name.trim(), &location).await,
    }
}

async fn create_user(name: &str, role: Role, location: &Location) -> Result<()> {
    ensure!(
        !io::stdin().is_terminal(),
        "pipe the password in, so that it is not shown: read -rs PASSWORD; echo \"$PASSWORD\" | trunkmeter user create …"
    );
    let password = io::stdin().lines().next().transpose().context("cannot read the password")?.unwrap_or_default();
    secrets::check_password(&password).map_err(|problem| anyhow!(problem))?;
    let (database, hash) = (location.visit().await?, secrets::hash_password(password).await?);
    let created = database.store.create_user(name, role, SignIn::Password(&hash)).await?;
    let id = created.with_context(|| format!("there is a user {name:?} already; choose another name"))?;
    crate::app::audit::log(
        &database.store,
        &operator().makes("Add a user", &format!("users/{id}"), json!({ "name": name, "role": role })),
    )
    .await?;
    crate::cli::print(&format!("{name} can now sign in, with the role {}.", role.as_str()))
}

async fn reset_password(name: &str, location: &Location) -> Result<()> {
    let database = location.existing().await?;
    let Some((user, _)) = database.store.user_named(name).await? else {
        let admins = database.store.users().await?.into_iter().filter(|user| user.role == Role::Admin);
        let admins = admins.map(|user| format!("{:?}", user.name)).reduce(|list, name| format!("{list}, {name}"));
        anyhow::bail!("there is no user {name:?}; the admins are: {}", admins.as_deref().unwrap_or("none"));
    };
    let password = secrets::new_secret("")?.0[..24].to_owned();
    let hash = secrets::hash_password(password.clone()).await?;
    let change = UserChange { disabled: Some(false), password_hash: Some(&hash), ..UserChange::default() };
    database.store.change_user(user.id, &change).await?;
    let mut entry = operator().makes(
        "Reset a password",
        &format!("users/{}", user.id),
        json!({ "name": user.name, "disabled": false }),
    );
    entry.before = Some(json!({ "name": user.name, "disabled": user.disabled }));
    crate::app::audit::log(&database.store, &entry).await?;
    crate::cli::note(format_args!("{} can sign in with this password, and should then change it:", user.name));
    crate::cli::print(&password)
}
