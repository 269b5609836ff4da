use std::time::Duration;

use sha2::{Digest, Sha256};
use store::access::{self, Role, SignIn};
use trunkmeter::app::create_first_admin;

use crate::*;

const HOUR: Duration = Duration::from_secs(3600);

#[tokio::test]
async fn a_setup_link_makes_one_admin_once() {
    let database = Database::new().await;
    let connection = &mut database.sql().await;
    let hash = |secret: &str| Sha256::digest(secret).into();
    for (secret, lifetime) in [("first", HOUR), ("second", HOUR), ("expired", Duration::ZERO)] {
        access::create_link(connection, &hash(secret), None, lifetime).await.unwrap();
    }
    let create = |link, name| create_first_admin::run(&database.store, link, name, "a long password".to_owned());
    for link in ["unknown", "expired"] {
        assert!(create(link, "x").await.unwrap().is_none());
    }
    assert_eq!(access::user_of_link(connection, &hash("first")).await.unwrap(), None);
    let (first, second) = tokio::join!(create("first", "one"), create("second", "two"));
    assert_ne!(first.unwrap().is_some(), second.unwrap().is_some());
    assert!(access::has_admin(connection).await.unwrap());
}

#[tokio::test]
async fn names_ignore_case_and_sign_ins_end() {
    let database = Database::new().await;
    let connection = &mut database.sql().await;
    let user = access::create_user(connection, "Night", Role::Noc, SignIn::Password("hash")).await.unwrap().unwrap().id;
    assert!(access::create_user(connection, "NIGHT", Role::Admin, SignIn::Link).await.unwrap().is_none());
    let found = access::account_named(connection, "night").await.unwrap().unwrap();
    assert_eq!((found.user.id, found.password_hash.as_deref()), (user, Some("hash")));
    assert!(access::account_named(connection, "nul\0").await.unwrap().is_none());
    for (secret, lifetime) in [(1, HOUR), (2, HOUR), (3, Duration::ZERO)] {
        access::create_session(connection, &[secret; 32], user, lifetime).await.unwrap();
    }
    access::end_session(connection, &[2; 32]).await.unwrap();
    for (secret, role) in [(1, Some(Role::Noc)), (2, None), (3, None)] {
        let holder = access::holder_of_session(connection, &[secret; 32]).await.unwrap();
        assert_eq!(holder.map(|holder| holder.role), role);
    }
}
