//! Holds a service at a chosen step, by making writers of that step's table sleep. It is a row and
//! not a lock, so that it outlasts a crash of Postgres.

use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};

use clearband_local::postgres_binary;

use super::{World, eventually, psql};

const SETUP: &str = "
    CREATE TABLE IF NOT EXISTS barriers (name text);
    CREATE OR REPLACE FUNCTION wait_at_barrier() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        WHILE EXISTS (SELECT FROM barriers WHERE name = TG_TABLE_NAME) LOOP
            PERFORM pg_sleep(0.02);
        END LOOP;
        RETURN NULL;
    END $$";

/// Inserts into the table wait until this is lifted.
pub struct Barrier {
    url: String,
    table: &'static str,
}

/// A session that keeps everyone else from a table until it is dropped.
pub struct TableLock(Child);

impl TableLock {
    pub fn on(world: &World, table: &str) -> Self {
        Self::taken_by(&world.platform.database_url, &format!("LOCK {table}"))
    }

    /// Holds only the locks that `statement` takes.
    pub fn taken_by(url: &str, statement: &str) -> Self {
        let mut psql = Command::new(postgres_binary("psql").unwrap());
        psql.args(["--quiet", "--output=/dev/null", url]);
        let mut session = psql.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        writeln!(session.stdin.as_ref().unwrap(), "BEGIN; {statement};\n\\echo held").unwrap();
        session.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        Self(session)
    }
}

impl Drop for TableLock {
    fn drop(&mut self) {
        self.0.wait().unwrap();
    }
}

impl Barrier {
    pub fn on(world: &World, table: &'static str) -> Self {
        let trigger = format!(
            "CREATE OR REPLACE TRIGGER barrier BEFORE INSERT ON {table} EXECUTE FUNCTION wait_at_barrier()"
        );
        world.sql(&format!("{SETUP}; {trigger}; INSERT INTO barriers VALUES ('{table}')")).ok();
        Self { url: world.platform.database_url.clone(), table }
    }

    /// Ends once a writer is waiting.
    pub async fn reached(&self) {
        let waiting = format!(
            "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND query ~ 'INTO {}'",
            self.table
        );
        let is_waiting = || !psql(&self.url, &["--command", &waiting]).ok().is_empty();
        eventually("a writer", async || is_waiting().then_some(())).await;
    }

    pub fn lift(self) {
        psql(
            &self.url,
            &["--command", &format!("DELETE FROM barriers WHERE name = '{}'", self.table)],
        )
        .ok();
    }
}
