//! A small cache of things that never change and are dear to make.

use std::sync::{Mutex, PoisonError};

/// The `KEPT` values last asked for.
pub struct Recent<K, V, const KEPT: usize> {
    kept: Mutex<Vec<(K, V)>>,
    /// Only one is made at a time. That bounds the work, and a crowd who want one wait for it.
    making: tokio::sync::Mutex<()>,
}

impl<K, V, const KEPT: usize> Default for Recent<K, V, KEPT> {
    fn default() -> Self {
        Self { kept: Mutex::default(), making: tokio::sync::Mutex::default() }
    }
}

impl<K: PartialEq, V: Clone, const KEPT: usize> Recent<K, V, KEPT> {
    /// The value for `key`, which is made only if it is not kept. A failure is not kept.
    pub async fn get_or<E>(
        &self,
        key: K,
        make: impl Future<Output = Result<V, E>>,
    ) -> Result<V, E> {
        if let Some(value) = self.get(&key) {
            return Ok(value);
        }
        let _turn = self.making.lock().await;
        if let Some(value) = self.get(&key) {
            return Ok(value);
        }
        let value = make.await?;
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        kept.insert(0, (key, value.clone()));
        kept.truncate(KEPT);
        Ok(value)
    }

    /// The value for `key`, if it is kept.
    pub fn get(&self, key: &K) -> Option<V> {
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let position = kept.iter().position(|(known, _)| known == key)?;
        kept[..=position].rotate_right(1);
        Some(kept[0].1.clone())
    }
}
