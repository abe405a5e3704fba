//! The services behind a real PgBouncer.

use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};

use clearband_local::Postgres;
use nix::unistd::Uid;

use crate::support::*;

/// A pooler that listens only on a socket in its own folder.
struct PgBouncer {
    process: Child,
    folder: tempfile::TempDir,
}

impl PgBouncer {
    async fn before(postgres: &Postgres, settings: &str) -> Self {
        let folder = tempfile::tempdir_in("/tmp").unwrap();
        std::fs::set_permissions(&folder, PermissionsExt::from_mode(0o777)).unwrap();
        let (url, here) = (postgres.url("clearband"), folder.path().display());
        let sockets = url.split(['=', '&']).nth(1).unwrap();
        let configuration = format!(
            "[databases]\npostgres = host={sockets} user=clearband\n\
             [pgbouncer]\nunix_socket_dir = {here}\nauth_type = any\ndefault_pool_size = 80\n{settings}"
        );
        let file = folder.path().join("pgbouncer.ini");
        std::fs::write(&file, configuration).unwrap();
        let mut command = Command::new("pgbouncer");
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        if Uid::effective().is_root() {
            command.args(["--user", "postgres"]);
        }
        let process = command.arg(file).stderr(Stdio::null()).spawn().unwrap();
        let socket = folder.path().join(".s.PGSQL.6432");
        eventually("PgBouncer", async || socket.exists().then_some(())).await;
        Self { process, folder }
    }

    fn url(&self) -> String {
        let here = self.folder.path().display();
        format!("postgres://clearband@localhost/postgres?host={here}&port=6432")
    }
}

impl Drop for PgBouncer {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}

const DROPS_OPTIONS: &str = "ignore_startup_parameters = options, extra_float_digits";

#[tokio::test(flavor = "multi_thread")]
async fn durability_isolation_and_the_audit_role_survive_a_pooler_that_drops_options() {
    let home = Folder::new();
    let mut postgres = Postgres::start(&home.join("cluster")).await.unwrap();
    let defaults = "ALTER DATABASE postgres SET synchronous_commit = off;
        ALTER DATABASE postgres SET default_transaction_isolation = 'repeatable read'";
    psql(&postgres.url("clearband"), &["--command", defaults]).ok();
    let pooler = PgBouncer::before(&postgres, DROPS_OPTIONS).await;
    let world = World::with(&[], |options| options.database_url = Some(pooler.url())).await;
    world
        .sql(
            "CREATE TABLE noted (stored_with text);
             CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                 INSERT INTO noted VALUES (current_setting('synchronous_commit') || ', ' ||
                                           current_setting('transaction_isolation'));
                 RETURN NULL;
             END $$;
             CREATE TRIGGER note AFTER INSERT ON entries FOR EACH ROW EXECUTE FUNCTION note()",
        )
        .ok();
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    lot.bid(&alice, "a", 0, "5").await;
    assert_eq!(lot.publish().await.entries.len(), 1);
    assert_eq!(world.sql("SELECT stored_with FROM noted").ok().trim(), "on, read committed");

    // The URL's user owns everything, so this stops the audit service only if it is in its role.
    world.sql("REVOKE SELECT ON signing_keys FROM clearband_audit").ok();
    assert_eq!(call!(alice.audit(), list_signing_keys, {}).unwrap_err().code(), Code::Unavailable);
    drop((world, pooler));
    postgres.halt().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_pooler_works_as_it_comes_but_is_refused_if_it_pools_by_transaction() {
    let home = Folder::new();
    let mut postgres = Postgres::start(&home.join("cluster")).await.unwrap();
    let migrate = |url: String| Ran::of(home.command("migrate").env("DATABASE_URL", url));
    let by_transaction = format!("{DROPS_OPTIONS}\npool_mode = transaction");
    let pooler = PgBouncer::before(&postgres, &by_transaction).await;
    assert_says(&migrate(pooler.url()).failure(), "pool_mode = session");
    drop(pooler);

    let pooler = PgBouncer::before(&postgres, "").await;
    assert_says(&migrate(pooler.url()).ok(), "up to date");
    drop(pooler);
    postgres.halt().await;
}
