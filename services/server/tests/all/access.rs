use std::time::Duration;

use store::access::{Role, SignIn};

use crate::*;

const HOUR: Duration = Duration::from_secs(3600);

#[tokio::test]
async fn a_setup_link_makes_one_admin_once() {
    let database = Database::new().await;
    let store = &database.store;
    for (secret, lifetime) in [(1, HOUR), (2, HOUR), (3, Duration::ZERO)] {
        store.create_link(&[secret; 32], None, lifetime).await.unwrap();
    }
    for unknown_or_expired in [9, 3] {
        assert_eq!(store.create_first_admin(&[unknown_or_expired; 32], "x", "hash").await.unwrap(), None);
    }
    assert_eq!(store.user_of_link(&[1; 32]).await.unwrap(), None);
    let (first, second) = tokio::join!(
        store.create_first_admin(&[1; 32], "one", "hash"),
        store.create_first_admin(&[2; 32], "two", "hash")
    );
    assert_ne!(first.unwrap().is_some(), second.unwrap().is_some());
    assert!(store.has_admin().await.unwrap());
}

#[tokio::test]
async fn names_ignore_case_and_sign_ins_end() {
    let database = Database::new().await;
    let store = &database.store;
    let user = store.create_user("Night", Role::Noc, SignIn::Password("hash")).await.unwrap().unwrap();
    assert_eq!(store.create_user("NIGHT", Role::Admin, SignIn::Link).await.unwrap(), None);
    let (found, hash) = store.user_named("night").await.unwrap().unwrap();
    assert_eq!((found.id, hash.as_deref()), (user, Some("hash")));
    assert!(store.user_named("nul\0").await.unwrap().is_none());
    for (secret, lifetime) in [(1, HOUR), (2, HOUR), (3, Duration::ZERO)] {
        store.create_session(&[secret; 32], user, lifetime).await.unwrap();
    }
    store.end_session(&[2; 32]).await.unwrap();
    for (secret, role) in [(1, Some(Role::Noc)), (2, None), (3, None)] {
        assert_eq!(store.holder_of_session(&[secret; 32]).await.unwrap().map(|holder| holder.role), role);
    }
}
