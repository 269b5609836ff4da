use store::ClusterError;

use crate::*;

#[tokio::test]
async fn servers_that_start_together_migrate_once_and_refuse_a_newer_schema() {
    let folder = TempDir::new().unwrap();
    let cluster = Cluster::start(&folder.path().join("a very long name, with a comma".repeat(5))).unwrap();
    for opened in futures_util::future::join_all((0..4).map(|_| store::open(cluster.address()))).await {
        opened.unwrap().ping().await.unwrap();
    }
    let mut sql = PgConnection::connect_with(&cluster.address()).await.unwrap();
    sqlx::query("INSERT INTO schema_versions (version) VALUES (999)").execute(&mut sql).await.unwrap();
    assert!(store::open(cluster.address()).await.err().unwrap().to_string().contains("schema version 999"));
}

#[tokio::test]
async fn a_data_folder_has_one_runner_whom_others_can_join() {
    let database = Database::private().await;
    let folder = database.folder.path();
    assert!(matches!(Cluster::start(folder), Err(ClusterError::InUse)));
    let joined = Cluster::join(folder).unwrap();
    store::open(joined.address()).await.unwrap().ping().await.unwrap();
    drop(joined);
    let listens_on: String =
        sqlx::query_scalar("SHOW listen_addresses").fetch_one(&mut database.sql().await).await.unwrap();
    assert_eq!(listens_on, "");
}

#[tokio::test]
async fn a_site_file_is_a_new_version_only_when_it_has_changed() {
    let database = Database::new().await;
    let store = &database.store;
    let other_server = store::open(database.address.clone()).await.unwrap();
    let site = |name: &str| format!("[site]\nname = '{name}'\ntimezone = 'UTC'");
    assert_eq!(store::site::in_force(&other_server).await.unwrap().name(), None);
    for (name, version) in [("A", Some(1)), ("A", None), ("B", Some(2)), ("A", Some(3))] {
        assert_eq!(change_site::run(store, &change_site::SiteChange::configured(&site(name))).await.unwrap(), version);
        assert_eq!(store::site::in_force(&other_server).await.unwrap().name(), Some(name));
    }
}
