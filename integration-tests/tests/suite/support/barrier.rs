//! Holds a service at a chosen step, by locking the table that the step writes.

use clearband_store::{Db, Tx};

use super::{World, eventually};

/// Writers of the table wait until this is dropped.
pub struct Barrier {
    table: &'static str,
    _lock: Tx,
}

impl Barrier {
    pub async fn on(world: &World, table: &'static str) -> Self {
        let mut lock = Db::new(&world.platform.database_url, 1).unwrap().begin().await.unwrap();
        let statement = sqlx::AssertSqlSafe(format!("LOCK TABLE {table} IN SHARE MODE"));
        sqlx::raw_sql(statement).execute(&mut *lock).await.unwrap();
        Self { table, _lock: lock }
    }

    /// Ends once a writer is waiting.
    pub async fn reached(&self, world: &World) {
        let waiting = format!(
            "SELECT 1 FROM pg_locks WHERE relation = '{}'::regclass AND NOT granted",
            self.table
        );
        eventually("a writer", async || (!world.sql(&waiting).ok().is_empty()).then_some(())).await;
    }
}
