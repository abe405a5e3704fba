//! A small cache of things that never change and are dear to make.

use std::hash::Hash;
use std::sync::{Mutex, PoisonError};

use hashlink::LruCache;

/// The `KEPT` values last asked for.
pub struct Recent<K, V, const KEPT: usize> {
    kept: Mutex<LruCache<K, V>>,
    /// Only one is made at a time. That bounds the work, and a crowd who want one wait for it.
    making: tokio::sync::Mutex<()>,
}

impl<K: Eq + Hash, V, const KEPT: usize> Default for Recent<K, V, KEPT> {
    fn default() -> Self {
        Self { kept: Mutex::new(LruCache::new(KEPT)), making: tokio::sync::Mutex::default() }
    }
}

impl<K: Eq + Hash, V: Clone, const KEPT: usize> Recent<K, V, KEPT> {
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
        self.kept.lock().unwrap_or_else(PoisonError::into_inner).insert(key, value.clone());
        Ok(value)
    }

    /// The value for `key`, if it is kept.
    pub fn get(&self, key: &K) -> Option<V> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner).get(key).cloned()
    }
}
